#pragma once

#include <memory>

#include "canvas.h"
#include "encoder.h"
#include "libraries.h"

// PNG without libpng, which is bound to zlib. Only where kHasFastPng.
namespace nbb::image {

std::unique_ptr<Encoder> FastPngEncoder(Picture picture);

// Decodes rows of 8-bit samples that are not interlaced, from `chunks`, which starts at the first
// IDAT. It is false unless the stream has just those rows, and all its checksums are right. libpng
// then has the last word.
bool DecodePlainPng(Input chunks, int channels, Canvas& canvas, const Cancelled& cancelled);

}  // namespace nbb::image
