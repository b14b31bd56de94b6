#pragma once

#include <memory>

#include "text/code_table.h"

// Encodings of seven bits, whose escape sequences shift between character sets.
namespace nbb::text {

std::unique_ptr<Decoder> MakeIso2022JpDecoder(const CodeTable& euc_jp);
std::unique_ptr<Encoder> MakeIso2022JpEncoder(std::unique_ptr<Encoder> euc_jp);

// RFC 1843. The encoder is null if `gb2312` is.
std::unique_ptr<Decoder> MakeHzDecoder(const CodeTable& gb2312);
std::unique_ptr<Encoder> MakeHzEncoder(std::unique_ptr<Encoder> gb2312);

}  // namespace nbb::text
