// This folder as one unit, so that the compiler reads its headers once.

#include "addon.cpp"
#include "canvas.cpp"
#include "codec.cpp"
#include "exif.cpp"
#include "filler.cpp"
#include "jpeg_decode.cpp"
#include "jpeg_encode.cpp"
#include "png_decode.cpp"
#include "png_encode.cpp"
