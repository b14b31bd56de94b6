#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "text/bytes.h"

// Every search takes linear time, and gives an offset or kNotFound. Case is that of ASCII.
namespace nbb::text {

class Finder {
 public:
  struct Options {
    bool ignore_case = false;
    bool last = false;
  };

  Finder(Bytes needle, Options options);

  [[nodiscard]] size_t In(Bytes haystack);

 private:
  // A copy that is in lower case, reversed or both, as the options ask.
  void Normalize(Bytes from, std::vector<uint8_t>& into) const;

  Options options_;
  Bytes needle_;
  std::vector<uint8_t> normal_needle_;
  std::vector<uint8_t> window_;
};

// The first or last byte that is in `set`, or with `negate` that is not.
size_t FindAny(Bytes haystack, Bytes set, bool negate, bool last) noexcept;

// The values are those of `ESCAPES` in src/text/search.ts.
enum class Escape : uint8_t { kBackslash, kDouble, kNone };

// The offset after the quote that closes the one at `start`. Throws Malformed.
size_t EndOfQuoted(Bytes bytes, size_t start, Escape escape);

// Replaces the first `limit` matches of `needle`, which is not empty.
void Replace(Bytes bytes, Bytes needle, Bytes replacement, bool ignore_case, size_t limit,
             Sink& sink);

}  // namespace nbb::text
