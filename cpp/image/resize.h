#pragma once

#include "canvas.h"
#include "codec.h"
#include "libraries.h"

namespace nbb::image {

// A stretch of an image's width or height, in its pixels and parts of them.
struct Extent {
  double start;
  double length;
};

// One axis of a resize: the picture is scaled to `whole` pixels, of which `length` from `start` on
// are the result.
struct Cut {
  double whole;
  double start;
  uint32_t length;
};

// The part of a source's `size` pixels that a cut keeps. If `reversed`, it counts from their end.
constexpr Extent ExtentOf(Cut cut, double size, bool reversed = false) noexcept {
  const double start = reversed ? cut.whole - cut.start - cut.length : cut.start;
  return {start * size / cut.whole, cut.length * size / cut.whole};
}

// Fills the canvas, which has the source's channels, with that part of the source. Colour is
// weighted by alpha. Only where kHasZimg.
void Resize(const Pixels& source, Extent across, Extent down, Canvas& canvas,
            const Cancelled& cancelled);

}  // namespace nbb::image
