#pragma once

#include <string>
#include <utility>
#include <vector>

// cpp/libraries.js has each of these defined as 1 where there is the library. A build without one
// has none of the code that needs it.
#ifndef NBB_FAST_PNG
#define NBB_FAST_PNG 0
#endif
#ifndef NBB_ZIMG
#define NBB_ZIMG 0
#endif
#ifndef NBB_LCMS
#define NBB_LCMS 0
#endif

namespace nbb::image {

inline constexpr bool kHasFastPng = NBB_FAST_PNG != 0;  // ISA-L and libdeflate
inline constexpr bool kHasZimg = NBB_ZIMG != 0;
inline constexpr bool kHasLcms = NBB_LCMS != 0;

// The name and the version of each library in this build.
std::vector<std::pair<const char*, std::string>> Libraries();

}  // namespace nbb::image
