#pragma once

#include <cstddef>
#include <cstdint>

#include "text/bytes.h"

// Ways to write any bytes as ASCII.
namespace nbb::text {

// The order is that of `FORMATS` in src/text/formats.ts.
enum class Format : uint8_t { kBase64, kBase64Url, kHex, kUrl, kQuotedPrintable };

// One way of one format. Both functions throw Malformed.
struct Coder {
  // The room that `run` needs. It may be a little more than it then uses.
  size_t (*measure)(Bytes from);
  // Returns the size of the result, and writes nothing past the room.
  size_t (*run)(Bytes from, Room into);
};

Coder EncoderOf(Format format) noexcept;
Coder DecoderOf(Format format) noexcept;

}  // namespace nbb::text
