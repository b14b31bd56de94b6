#pragma once

#include <memory>

#include "canvas.h"
#include "encoder.h"
#include "libraries.h"

// PNG without libpng, which is bound to zlib. Only where kHasFastPng.
namespace nbb::image {

std::unique_ptr<Encoder> FastPngEncoder(Picture picture);

// Decodes rows of 8-bit samples that are not interlaced, from `chunks`, which starts at the first
// IDAT. It is false for anything but a faultless stream of just those rows: libpng then has the
// last word, so that a damaged file is judged alike in every build.
bool DecodePlainPng(Input chunks, int channels, Canvas& canvas, const Cancelled& cancelled);

}  // namespace nbb::image
