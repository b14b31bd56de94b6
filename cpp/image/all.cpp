// This folder as one unit, so that the compiler reads its headers once.

#include "addon.cpp"
#include "canvas.cpp"
#include "codec.cpp"
#include "decode.cpp"
#include "encoder.cpp"
#include "exif.cpp"
#include "filler.cpp"
#include "jpeg_decode.cpp"
#include "jpeg_encode.cpp"
#include "libraries.cpp"
#include "output.cpp"
#include "png_decode.cpp"
#include "png_encode.cpp"
#include "profile.cpp"
#include "samples.cpp"
#include "tensor.cpp"

#if NBB_FAST_PNG
#include "deflate.cpp"
#include "png_fast_decode.cpp"
#include "png_fast_encode.cpp"
#include "png_filters.cpp"
#endif
#if NBB_ZIMG
#include "resize.cpp"
#endif
#if NBB_LCMS
#include "srgb.cpp"
#endif
