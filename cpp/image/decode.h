#pragma once

#include "codec.h"
#include "resize.h"

// A whole decode: the file's pixels, scaled, turned upright and in the colours that are wanted.
namespace nbb::image {

struct DecodePlan {
  Header header;  // with the channels and the orientation that are wanted
  bool to_srgb;
  uint32_t shrink;  // libjpeg divides the size by this while it decodes
  Cut across;       // of the upright picture
  Cut down;
};

// Fills `target`. A resize goes through `scratch`, which has the size of the shrunk picture, and is
// empty when that is the result. Returns the profile that describes the pixels, if there is one.
Output Decode(Input file, const DecodePlan& plan, std::span<uint8_t> scratch,
              std::span<uint8_t> target, const Cancelled& cancelled);

}  // namespace nbb::image
