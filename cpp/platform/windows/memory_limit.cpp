#include "platform/memory_limit.h"

#include <algorithm>
#include <cstdint>

#include "platform/windows/system_call.h"

namespace nbb::platform {

size_t MemoryLimit() noexcept {
  MEMORYSTATUSEX machine{};
  machine.dwLength = sizeof machine;
  size_t least = GlobalMemoryStatusEx(&machine) != FALSE ? machine.ullTotalPhys : SIZE_MAX;

  // A container is a job. Outside any, this leaves no flag set.
  JOBOBJECT_EXTENDED_LIMIT_INFORMATION job{};
  QueryInformationJobObject(nullptr, JobObjectExtendedLimitInformation, &job, sizeof job, nullptr);
  const DWORD flags = job.BasicLimitInformation.LimitFlags;
  if ((flags & JOB_OBJECT_LIMIT_JOB_MEMORY) != 0) least = std::min(least, job.JobMemoryLimit);
  if ((flags & JOB_OBJECT_LIMIT_PROCESS_MEMORY) != 0)
    least = std::min(least, job.ProcessMemoryLimit);
  return least;
}

}  // namespace nbb::platform
