#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace nbb::image {

// What an EXIF orientation does to the file's axes.
constexpr bool SwapsAxes(int orientation) noexcept { return orientation >= 5; }
constexpr bool ReversesX(int orientation) noexcept {
  return orientation == 2 || orientation == 3 || orientation == 7 || orientation == 8;
}
constexpr bool ReversesY(int orientation) noexcept {
  return orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7;
}

// The destination of a decode, addressed by the rows of the file. A row that stays a row, left to
// right, is decoded in place. One that the orientation mirrors or turns passes through one spare
// row, so no orientation needs a second image.
class Canvas {
 public:
  // The size is the file's. `pixels` has exactly width × height × channels bytes.
  Canvas(uint8_t* pixels, uint32_t width, uint32_t height, int channels, int orientation = 1);

  [[nodiscard]] uint32_t width() const noexcept { return width_; }
  [[nodiscard]] uint32_t height() const noexcept { return height_; }
  [[nodiscard]] int channels() const noexcept { return channels_; }

  // Where to write row `y`, before Store(y).
  uint8_t* Row(uint32_t y) noexcept { return spare_.empty() ? Start(y) : spare_.data(); }
  void Store(uint32_t y) noexcept { Store(y, 0, width_); }
  void Store(uint32_t y, uint32_t left, uint32_t right) noexcept;
  // Puts what was stored back in Row(y), for a later pass to add to.
  void Load(uint32_t y) noexcept;

 private:
  [[nodiscard]] uint8_t* Start(uint32_t y) const noexcept { return origin_ + y * y_step_; }

  uint32_t width_;
  uint32_t height_;
  int channels_;
  uint8_t* origin_;   // where the file's first pixel goes
  ptrdiff_t x_step_;  // from there to the file's next pixel
  ptrdiff_t y_step_;  // and to its next row
  std::vector<uint8_t> spare_;
};

}  // namespace nbb::image
