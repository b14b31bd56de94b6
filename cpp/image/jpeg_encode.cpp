#include <array>
#include <memory>
#include <vector>

#include "codec.h"
#include "jpeg_errors.h"

namespace nbb::image {
namespace {

// Has libjpeg write straight into a vector.
struct Destination : jpeg_destination_mgr {
  explicit Destination(size_t estimate) : jpeg_destination_mgr{}, bytes(estimate) {
    init_destination = [](j_compress_ptr info) { Of(info).ContinueAt(0); };
    empty_output_buffer = [](j_compress_ptr info) -> boolean {
      Destination& self = Of(info);
      const size_t written = self.bytes.size();
      JpegErrors::TrapOf(info).Resize(self.bytes, written * 2);
      self.ContinueAt(written);
      return TRUE;
    };
    term_destination = [](j_compress_ptr info) {
      Destination& self = Of(info);
      self.bytes.resize(self.bytes.size() - self.free_in_buffer);
    };
  }

  static Destination& Of(j_compress_ptr info) noexcept {
    return *static_cast<Destination*>(info->dest);
  }

  void ContinueAt(size_t offset) noexcept {
    next_output_byte = bytes.data() + offset;
    free_in_buffer = bytes.size() - offset;
  }

  Output bytes;
};

}  // namespace

Output EncodeJpeg(const Pixels& pixels, int quality, const Cancelled& cancelled) {
  static constexpr std::array kSpaces{JCS_GRAYSCALE, JCS_GRAYSCALE, JCS_RGB, JCS_EXT_RGBX};
  CheckSides("JPEG", pixels.width, pixels.height, kMaxJpegSide);

  JpegErrors errors("encode the JPEG", cancelled);
  // Two bits a pixel fit most photos at the usual qualities.
  Destination destination(size_t{pixels.width} * pixels.height / 4 + 1024);
  // libjpeg skips the alpha of RGBA itself, but knows no grey with alpha.
  std::vector<uint8_t> grey(pixels.channels == 2 ? pixels.width : 0);
  jpeg_compress_struct info{};
  info.err = &errors;
  const std::unique_ptr<jpeg_compress_struct, void (*)(j_compress_ptr)> destroy(
      &info, jpeg_destroy_compress);

  errors.trap.Run([&] {
    jpeg_create_compress(&info);
    info.dest = &destination;
    info.image_width = pixels.width;
    info.image_height = pixels.height;
    info.input_components = grey.empty() ? pixels.channels : 1;
    info.in_color_space = kSpaces[pixels.channels - 1];
    jpeg_set_defaults(&info);
    jpeg_set_quality(&info, quality, TRUE);
    jpeg_start_compress(&info, TRUE);
    for (uint32_t y = 0; y < pixels.height; ++y) {
      errors.trap.FailIfCancelled();
      const uint8_t* source = pixels.row(y);
      for (size_t x = 0; x < grey.size(); ++x) grey[x] = source[2 * x];
      JSAMPROW row = grey.empty() ? const_cast<uint8_t*>(source) : grey.data();
      jpeg_write_scanlines(&info, &row, 1);
    }
    jpeg_finish_compress(&info);
  });
  return std::move(destination.bytes);
}

}  // namespace nbb::image
