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

Canvas::Canvas(uint8_t* pixels, uint32_t width, uint32_t height, int channels, int orientation)
    : width_(width), height_(height), channels_(channels), origin_(pixels) {
  const bool transposed = SwapsAxes(orientation);
  const ptrdiff_t stride = ptrdiff_t{transposed ? height : width} * channels;
  x_step_ = transposed ? stride : channels;
  y_step_ = transposed ? channels : stride;
  if (ReversesX(orientation)) {
    origin_ += (width - 1) * x_step_;
    x_step_ = -x_step_;
  }
  if (ReversesY(orientation)) {
    origin_ += (height - 1) * y_step_;
    y_step_ = -y_step_;
  }
  if (x_step_ != channels) spare_.resize(size_t{width} * channels);
}

void Canvas::Store(uint32_t y, uint32_t left, uint32_t right) noexcept {
  if (spare_.empty()) return;
  kCopyPixels[channels_ - 1](Start(y) + left * x_step_, x_step_,
                             spare_.data() + size_t{left} * channels_, channels_, right - left);
}

void Canvas::Load(uint32_t y) noexcept {
  if (spare_.empty()) return;
  kCopyPixels[channels_ - 1](spare_.data(), channels_, Start(y), x_step_, width_);
}

}  // namespace nbb::image
