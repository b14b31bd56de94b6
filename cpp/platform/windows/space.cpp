#include "platform/space.h"

#include "platform/descriptor.h"
#include "platform/windows/system_call.h"

namespace nbb::platform {

int ReserveSpace(int fd, const std::string& /*path*/, FileRange range, bool keep_size) noexcept {
  // Windows takes back what lies past a file's end as soon as the file is closed.
  if (keep_size) return kUnsupported;
  if (range.length == 0) return 0;
  HANDLE given = HandleOf(fd);
  if (given == nullptr || !AccessOf(given).write) return kBadDescriptor;
  const Descriptor file = Descriptor::Reopen(fd, true);
  if (file.error() != 0) return file.error();
  // To set the size could cut off what another writer has just added. A section only ever extends.
  const uint64_t end = range.offset + range.length;
  const OwnHandle section(CreateFileMappingW(HandleOf(file.fd()), nullptr, PAGE_READWRITE,
                                             High(end), Low(end), nullptr));
  return section ? 0 : LastError();
}

}  // namespace nbb::platform
