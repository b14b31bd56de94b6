#include "platform/acl.h"

// The file has had the list since CreateLike made it.
int nbb::platform::CopyAcl(const std::string& /*from*/, int /*to*/, bool /*same_group*/,
                           bool& has_list) noexcept {
  has_list = false;
  return 0;
}
