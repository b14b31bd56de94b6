#pragma once

#include <array>

#include "codec.h"

// ICC colour profiles: telling a sound one, and the forms in which the two formats store them.
namespace nbb::image {

// Those of printers, the largest in use, have up to 3.5 MB.
inline constexpr size_t kMaxProfileSize = size_t{4} << 20;

// Whether this is a profile of such samples, whose header and table of tags are sound.
bool Describes(Input profile, Model model) noexcept;

// A copy of a sound profile, less its optional tables of floats (D2Bx and B2Dx). Those chain any
// number of steps, so that a few hundred bytes can take seconds and gigabytes.
Output WithoutFloatTables(Input profile);

// A JPEG has its profile in up to 255 numbered APP2 segments, in any order.
class JpegProfile {
 public:
  // The segment's bytes must last as long as this.
  void Add(Input segment) noexcept;

  // Empty if a part is missing or came twice, or the whole is too large.
  [[nodiscard]] Output Join() const;

 private:
  std::array<Input, 256> parts_{};  // by their numbers, which start at 1
  uint8_t count_ = 0;
  bool damaged_ = false;
};

// From and to the data of a PNG's iCCP chunk. Empty for nothing, and for a chunk that is damaged or
// inflates to too much.
Output UnpackPngProfile(Input chunk);
Output PackPngProfile(Input profile);

}  // namespace nbb::image
