#pragma once

#include <string>

// The two steps of an atomic write that node:fs cannot take on Windows. Paths are whole, in UTF-8
// and of the `\\?\` form. The results are errno values, or 0.
namespace nbb::platform {

// Makes an empty file with the access list of `model`, and hidden or encrypted as that is.
int CreateLike(const std::string& path, const std::string& model) noexcept;

// Also while `to` is open, where the file system can. Its readers keep the old contents.
int RenameOver(const std::string& from, const std::string& to) noexcept;

}  // namespace nbb::platform
