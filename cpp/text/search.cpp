#include "text/search.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>

#include "platform/find_bytes.h"

namespace nbb::text {
namespace {

size_t OffsetOf(const void* found, Bytes haystack) noexcept {
  if (found == nullptr) return kNotFound;
  return static_cast<size_t>(static_cast<const uint8_t*>(found) - haystack.data());
}

// memchr is the fastest while the needle's first byte is rare, and FindBytes is linear whatever
// comes.
size_t FindFirst(Bytes haystack, Bytes needle) noexcept {
  const size_t starts = haystack.size() - needle.size() + 1;
  const size_t worthwhile_gap = 64 + needle.size();
  size_t at = 0;
  for (size_t misses = 0; misses < 4 + at / worthwhile_gap; ++misses, ++at) {
    at = OffsetOf(std::memchr(haystack.data() + at, needle[0], starts - at), haystack);
    if (at == kNotFound || std::memcmp(&haystack[at], needle.data(), needle.size()) == 0) return at;
  }
  return OffsetOf(platform::FindBytes(haystack.subspan(at), needle), haystack);
}

// Eight bytes at a time, which compilers do not find by themselves without a newer instruction set.
void ReverseCopy(Bytes from, uint8_t* into) noexcept {
  size_t left = from.size();
  for (uint64_t word = 0; left >= sizeof word; left -= sizeof word, into += sizeof word) {
    std::memcpy(&word, &from[left - sizeof word], sizeof word);
#ifdef _MSC_VER
    word = _byteswap_uint64(word);
#else
    word = __builtin_bswap64(word);
#endif
    std::memcpy(into, &word, sizeof word);
  }
  std::ranges::reverse_copy(from.first(left), into);
}

}  // namespace

Finder::Finder(Bytes needle, Options options) : options_(options), needle_(needle) {
  if (!options.ignore_case && !options.last) return;
  Normalize(needle, normal_needle_);
  needle_ = normal_needle_;
}

void Finder::Normalize(Bytes from, std::vector<uint8_t>& into) const {
  into.resize(from.size());
  if (options_.last) {
    ReverseCopy(from, into.data());
    from = into;
  }
  if (options_.ignore_case) std::ranges::transform(from, into.begin(), ToLower);
}

size_t Finder::In(Bytes haystack) {
  if (needle_.empty()) return options_.last ? haystack.size() : 0;
  if (needle_.size() > haystack.size()) return kNotFound;
  if (!options_.ignore_case && !options_.last) return FindFirst(haystack, needle_);

  // The C library has neither of these, so it gets windows that make them the plain kind. They
  // start small, so that a near match costs little, and are at least twice their overlap.
  constexpr size_t kCached = size_t{16} << 10;
  size_t step = std::max<size_t>(needle_.size(), 64);
  for (size_t done = 0; haystack.size() - done >= needle_.size();) {
    const size_t size = std::min(step + needle_.size(), haystack.size() - done);
    Normalize(haystack.subspan(options_.last ? haystack.size() - done - size : done, size),
              window_);
    if (const size_t at = FindFirst(window_, needle_); at != kNotFound) {
      return options_.last ? haystack.size() - done - at - needle_.size() : done + at;
    }
    done += size - needle_.size() + 1;
    if (step < kCached) step *= 2;
  }
  return kNotFound;
}

size_t FindAny(Bytes haystack, Bytes set, bool negate, bool last) noexcept {
  std::array<bool, 256> in_set{};
  for (const uint8_t byte : set) in_set[byte] = true;
  for (size_t i = 0; i < haystack.size(); ++i) {
    const size_t at = last ? haystack.size() - 1 - i : i;
    if (in_set[haystack[at]] != negate) return at;
  }
  return kNotFound;
}

size_t EndOfQuoted(Bytes bytes, size_t start, Escape escape) {
  const uint8_t quote = start < bytes.size() ? bytes[start] : 0;
  if (quote != '"' && quote != '\'' && quote != '`') {
    throw Malformed(Malformed::kInvalid, start, "expected a quote");
  }
  for (size_t at = start + 1; at < bytes.size(); ++at) {
    const bool is_quote = bytes[at] == quote;
    const bool escapes = escape == Escape::kDouble
                             ? is_quote && at + 1 < bytes.size() && bytes[at + 1] == quote
                             : escape == Escape::kBackslash && bytes[at] == '\\';
    if (escapes) {
      ++at;
    } else if (is_quote) {
      return at + 1;
    }
  }
  throw Malformed(Malformed::kIncomplete, start, "nothing closes the quote");
}

void Replace(Bytes bytes, Bytes needle, Bytes replacement, bool ignore_case, size_t limit,
             Sink& sink) {
  Finder finder(needle, {.ignore_case = ignore_case});
  for (size_t count = 0; count < limit && !needle.empty(); ++count) {
    const size_t at = finder.In(bytes);
    if (at == kNotFound) break;
    sink.Put(bytes.first(at));
    sink.Put(replacement);
    bytes = bytes.subspan(at + needle.size());
  }
  sink.Put(bytes);
}

}  // namespace nbb::text
