#pragma once

#include <memory>
#include <string>

#include "text/charset.h"

namespace nbb::text {

// For an encoding of the web that the system cannot write, as musl and Windows cannot many. It
// reads the decoder's table backwards, and is null until that is added.
std::unique_ptr<Encoder> MakeTableEncoder(const std::string& name);

}  // namespace nbb::text
