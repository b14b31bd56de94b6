#pragma once

#include "text/bytes.h"

namespace nbb::text {

// These two give -1, 0 or 1.
int Compare(Bytes a, Bytes b, bool ignore_case) noexcept;
// Runs of digits compare by their value. If nothing else differs, fewer leading zeros come first.
int CompareNaturally(Bytes a, Bytes b, bool ignore_case) noexcept;

// Whether all of `bytes` matches. `*` is any bytes, `?` is one, and `\` makes the next byte plain.
// It takes one step for each byte and each 64 bytes of the pattern, at worst. Throws Malformed.
bool MatchWildcard(Bytes bytes, Bytes pattern, bool ignore_case);

}  // namespace nbb::text
