#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "codec.h"

namespace nbb::image {

// The destination of a decode, addressed by the rows of the file. A row that stays a row, left to
// right, is decoded in place. One that the orientation mirrors or turns passes through one spare
// row, so no orientation needs a second image.
class Canvas {
 public:
  // `pixels` has exactly width × height × channels bytes.
  Canvas(std::span<uint8_t> pixels, const Header& header, int channels);

  [[nodiscard]] int channels() const noexcept { return channels_; }

  // Where to write row `y`, before Store(y).
  uint8_t* Row(uint32_t y) noexcept { return spare_.empty() ? Start(y) : spare_.data(); }
  void Store(uint32_t y) noexcept { Move(y, true); }
  // Puts what was stored back in Row(y), for a later pass to add to.
  void Load(uint32_t y) noexcept { Move(y, false); }

 private:
  [[nodiscard]] uint8_t* Start(uint32_t y) const noexcept { return origin_ + y * y_step_; }
  void Move(uint32_t y, bool store) noexcept;

  uint32_t width_;
  int channels_;
  uint8_t* origin_;   // where the file's first pixel goes
  ptrdiff_t x_step_;  // from there to the file's next pixel
  ptrdiff_t y_step_;  // and to its next row
  std::vector<uint8_t> spare_;
};

}  // namespace nbb::image
