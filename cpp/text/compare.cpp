#include "text/compare.h"

#include <algorithm>
#include <cstring>
#include <vector>

#include "text/search.h"

namespace nbb::text {
namespace {

template <typename T>
int Order(T a, T b) noexcept {
  return static_cast<int>(a > b) - static_cast<int>(a < b);
}

uint8_t Fold(uint8_t byte, bool ignore_case) noexcept { return ignore_case ? ToLower(byte) : byte; }

// Takes the bytes at the front for which `holds` does.
template <typename Predicate>
Bytes TakeWhile(Bytes& bytes, Predicate holds) noexcept {
  const Bytes taken(bytes.begin(), std::ranges::find_if_not(bytes, holds));
  bytes = bytes.subspan(taken.size());
  return taken;
}

// What stands between two stars.
struct Segment {
  void Add(uint8_t byte, bool any) {
    bytes.push_back(byte);
    is_any.push_back(any);
  }

  [[nodiscard]] size_t size() const noexcept { return bytes.size(); }

  [[nodiscard]] bool Takes(size_t index, uint8_t byte, bool ignore_case) const noexcept {
    return is_any[index] || Fold(byte, ignore_case) == Fold(bytes[index], ignore_case);
  }

  // `text` is as long as the segment.
  [[nodiscard]] bool Matches(Bytes text, bool ignore_case) const noexcept {
    for (size_t i = 0; i < size(); ++i) {
      if (!Takes(i, text[i], ignore_case)) return false;
    }
    return true;
  }

  // Shift-and: bit i of the state says that the first i + 1 bytes match up to here.
  [[nodiscard]] size_t FindIn(Bytes text, bool ignore_case) const {
    if (std::ranges::find(is_any, true) == is_any.end()) {
      return Finder(bytes, {.ignore_case = ignore_case}).In(text);
    }
    const size_t words = (size() + 63) / 64;
    std::vector<uint64_t> plain(256 * words);
    std::vector<uint64_t> any(words);
    std::vector<uint64_t> state(words);
    for (size_t i = 0; i < size(); ++i) {
      uint64_t& word =
          is_any[i] ? any[i / 64] : plain[Fold(bytes[i], ignore_case) * words + i / 64];
      word |= uint64_t{1} << i % 64;
    }
    for (size_t at = 0; at < text.size(); ++at) {
      const uint64_t* taken = &plain[Fold(text[at], ignore_case) * words];
      uint64_t carry = 1;
      for (size_t w = 0; w < words; ++w) {
        const uint64_t shifted = state[w] << 1 | carry;
        carry = state[w] >> 63;
        state[w] = shifted & (taken[w] | any[w]);
      }
      if ((state.back() >> (size() - 1) % 64 & 1) != 0) return at + 1 - size();
    }
    return kNotFound;
  }

  std::vector<uint8_t> bytes;
  std::vector<bool> is_any;
};

std::vector<Segment> Parse(Bytes pattern) {
  std::vector<Segment> segments(1);
  for (size_t at = 0; at < pattern.size(); ++at) {
    if (pattern[at] == '*') {
      segments.emplace_back();
    } else if (pattern[at] != '\\') {
      segments.back().Add(pattern[at], pattern[at] == '?');
    } else if (++at < pattern.size()) {
      segments.back().Add(pattern[at], false);
    } else {
      throw Malformed(Malformed::kIncomplete, at - 1, "the pattern ends in a backslash");
    }
  }
  return segments;
}

}  // namespace

int Compare(Bytes a, Bytes b, bool ignore_case) noexcept {
  const size_t shared = std::min(a.size(), b.size());
  int order = 0;
  if (!ignore_case && shared > 0) order = Order(std::memcmp(a.data(), b.data(), shared), 0);
  for (size_t i = 0; ignore_case && order == 0 && i < shared; ++i) {
    order = Order(ToLower(a[i]), ToLower(b[i]));
  }
  return order != 0 ? order : Order(a.size(), b.size());
}

int CompareNaturally(Bytes a, Bytes b, bool ignore_case) noexcept {
  const auto is_zero = [](uint8_t byte) { return byte == '0'; };
  int by_zeros = 0;
  while (!a.empty() && !b.empty()) {
    int order = 0;
    if (IsDigit(a[0]) && IsDigit(b[0])) {
      const int zeros = Order(TakeWhile(a, is_zero).size(), TakeWhile(b, is_zero).size());
      if (by_zeros == 0) by_zeros = zeros;
      const Bytes ours = TakeWhile(a, IsDigit);
      const Bytes theirs = TakeWhile(b, IsDigit);
      order = Order(ours.size(), theirs.size());
      if (order == 0) order = Compare(ours, theirs, false);
    } else {
      order = Order(Fold(a[0], ignore_case), Fold(b[0], ignore_case));
      a = a.subspan(1);
      b = b.subspan(1);
    }
    if (order != 0) return order;
  }
  return a.empty() && b.empty() ? by_zeros : Order(a.size(), b.size());
}

bool MatchWildcard(Bytes bytes, Bytes pattern, bool ignore_case) {
  const std::vector<Segment> segments = Parse(pattern);
  const Segment& head = segments.front();
  const Segment& tail = segments.back();
  if (segments.size() == 1) return bytes.size() == head.size() && head.Matches(bytes, ignore_case);
  if (bytes.size() < head.size() + tail.size() || !head.Matches(bytes, ignore_case) ||
      !tail.Matches(bytes.last(tail.size()), ignore_case)) {
    return false;
  }
  // The earliest place for each segment leaves the most room for the rest, so none is tried twice.
  Bytes rest = bytes.subspan(head.size(), bytes.size() - head.size() - tail.size());
  for (const Segment& segment : std::span(segments).subspan(1, segments.size() - 2)) {
    const size_t at = segment.FindIn(rest, ignore_case);
    if (at == kNotFound) return false;
    rest = rest.subspan(at + segment.size());
  }
  return true;
}

}  // namespace nbb::text
