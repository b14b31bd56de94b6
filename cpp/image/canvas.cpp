#include "canvas.h"

#include <array>
#include <cstring>

namespace nbb::image {
namespace {

template <size_t kChannels>
void CopyPixels(uint8_t* to, ptrdiff_t to_step, const uint8_t* from, ptrdiff_t from_step,
                ptrdiff_t count) noexcept {
  for (ptrdiff_t i = 0; i < count; ++i) {
    std::memcpy(to + i * to_step, from + i * from_step, kChannels);
  }
}

constexpr std::array kCopyPixels{CopyPixels<1>, CopyPixels<2>, CopyPixels<3>, CopyPixels<4>};

}  // namespace

Canvas::Canvas(std::span<uint8_t> pixels, const Header& header, int channels)
    : width_(header.width), channels_(channels), origin_(pixels.data()) {
  const int turn = header.orientation;
  const bool transposed = turn >= 5;
  const ptrdiff_t stride = ptrdiff_t{transposed ? header.height : header.width} * channels;
  x_step_ = transposed ? stride : channels;
  y_step_ = transposed ? channels : stride;
  if (turn == 2 || turn == 3 || turn == 7 || turn == 8) {
    origin_ += (header.width - 1) * x_step_;
    x_step_ = -x_step_;
  }
  if (turn == 3 || turn == 4 || turn == 6 || turn == 7) {
    origin_ += (header.height - 1) * y_step_;
    y_step_ = -y_step_;
  }
  if (x_step_ != channels) spare_.resize(size_t{width_} * channels);
}

void Canvas::Move(uint32_t y, bool store) noexcept {
  if (spare_.empty()) return;
  const auto copy = kCopyPixels[channels_ - 1];
  if (store) {
    copy(Start(y), x_step_, spare_.data(), channels_, width_);
  } else {
    copy(spare_.data(), channels_, Start(y), x_step_, width_);
  }
}

}  // namespace nbb::image
