#pragma once

#include <string>

namespace nbb::platform {

// Gives the open file `to` the access control list of the file at `from`, or none if that has none.
// Unless the two have the same group, the list is narrowed so that nobody gains by the change of
// group. The result is an errno value, or 0.
int CopyAcl(const std::string& from, int to, bool same_group, bool& has_list) noexcept;

}  // namespace nbb::platform
