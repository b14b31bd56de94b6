#pragma once

#include <memory>

#include "text/code_table.h"

// Encodings of seven bits, whose escape sequences shift between character sets.
namespace nbb::text {

std::unique_ptr<Decoder> MakeIso2022JpDecoder(const CodeTable& euc_jp);

// RFC 1843. The encoder is null if the C library lacks GB2312.
std::unique_ptr<Decoder> MakeHzDecoder(const CodeTable& gb2312);
std::unique_ptr<Encoder> MakeHzEncoder();

}  // namespace nbb::text
