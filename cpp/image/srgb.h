#pragma once

#include <memory>

#include "codec.h"

namespace nbb::image {

// Converts the colours that a profile describes to sRGB, with lcms2.
class ToSrgb {
 public:
  // Null if lcms2 can make nothing of the profile. RGB and grey pixels have `channels`.
  static std::unique_ptr<ToSrgb> From(Input profile, Model model, int channels);

  virtual ~ToSrgb() = default;

  // In place, and alpha stays. CMYK, where 255 is no ink, leaves RGB at the start of the row.
  virtual void Convert(uint8_t* row, uint32_t width) const noexcept = 0;
};

}  // namespace nbb::image
