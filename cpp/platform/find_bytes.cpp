#include "platform/find_bytes.h"

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <functional>

namespace nbb::platform {

#if defined(__linux__) && !defined(NBB_POSIX_ONLY)

const uint8_t* FindBytes(std::span<const uint8_t> haystack,
                         std::span<const uint8_t> needle) noexcept {
  return static_cast<const uint8_t*>(
      memmem(haystack.data(), haystack.size(), needle.data(), needle.size()));
}

#else

// Windows has no memmem, and that of macOS can take quadratic time. This is the two-way search of
// Crochemore and Perrin.

namespace {

struct Suffix {
  size_t start = 0;
  size_t period = 1;
};

template <typename Less>
Suffix GreatestSuffix(std::span<const uint8_t> needle, Less less) noexcept {
  Suffix best;
  for (size_t rival = 1, alike = 0; rival + alike < needle.size();) {
    const uint8_t ours = needle[best.start + alike];
    const uint8_t theirs = needle[rival + alike];
    ++alike;
    if (less(ours, theirs)) {
      best = {rival++, 1};
    } else if (ours != theirs) {
      rival += alike;
      best.period = rival - best.start;
    } else if (alike == best.period) {
      rival += alike;
    } else {
      continue;
    }
    alike = 0;
  }
  return best;
}

}  // namespace

const uint8_t* FindBytes(std::span<const uint8_t> haystack,
                         std::span<const uint8_t> needle) noexcept {
  const size_t size = needle.size();
  const auto [cut, period] =
      std::ranges::max(GreatestSuffix(needle, std::less()), GreatestSuffix(needle, std::greater()),
                       {}, &Suffix::start);
  const bool repeats = std::ranges::equal(needle.first(cut), needle.subspan(period, cut));
  const size_t shift = repeats ? period : std::max(cut, size - cut) + 1;

  size_t known = 0;  // how much of the needle's start matches at `at`
  for (size_t at = 0; at + size <= haystack.size();) {
    const uint8_t* const here = &haystack[at];
    size_t right = std::max(cut, known);
    while (right < size && here[right] == needle[right]) ++right;
    if (right < size) {
      at += right - cut + 1;
      known = 0;
    } else if (known >= cut || std::memcmp(here + known, &needle[known], cut - known) == 0) {
      return here;
    } else {
      at += shift;
      known = repeats ? size - period : 0;
    }
  }
  return nullptr;
}

#endif

}  // namespace nbb::platform
