#include <algorithm>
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

// A whole file. Unless `restart_rows` is 0, its header announces a restart after so many rows.
Output Compress(const Pixels& pixels, int quality, uint32_t restart_rows,
                const Cancelled& cancelled) {
  static constexpr std::array kSpaces{JCS_GRAYSCALE, JCS_GRAYSCALE, JCS_RGB, JCS_EXT_RGBX};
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
    info.restart_in_rows =
        static_cast<int>(restart_rows) / (DCTSIZE * info.comp_info->v_samp_factor);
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

constexpr uint8_t kStartOfFrame = 0xC0;
constexpr uint8_t kStartOfScan = 0xDA;

// These two walk the header of a file that Compress made.
size_t SegmentEnd(const Output& file, size_t segment) {
  return segment + 2 + size_t{file.at(segment + 2)} * 256 + file.at(segment + 3);
}

size_t FindSegment(const Output& file, uint8_t type) {
  size_t segment = 2;
  while (file.at(segment + 1) != type) segment = SegmentEnd(file, segment);
  return segment;
}

// A restart marker resets the coder, so the scans of the strips, with one between each two, are the
// scan of the whole image.
Output Join(const std::vector<Output>& strips, uint32_t height) {
  size_t size = 0;
  for (const Output& strip : strips) size += strip.size();
  Output file(size);

  const size_t header = SegmentEnd(strips[0], FindSegment(strips[0], kStartOfScan));
  auto end = std::copy_n(strips[0].begin(), header, file.begin());
  for (size_t i = 0; i < strips.size(); ++i) {
    end = std::ranges::copy(Input(strips[i]).subspan(header), end).out;
    if (i + 1 < strips.size()) end[-1] = JPEG_RST0 + i % 8;  // in place of the end marker
  }
  file.erase(end, file.end());

  const size_t height_at = FindSegment(file, kStartOfFrame) + 5;
  file[height_at] = height / 256;
  file[height_at + 1] = height % 256;
  return file;
}

// Whole blocks of about a quarter of a million pixels, or all of a small image.
uint32_t StripRows(const Pixels& pixels) noexcept {
  constexpr uint32_t kStripPixels = 1U << 18;
  constexpr uint32_t kBlockRows = 16;
  const uint32_t rows = (kStripPixels / pixels.width / kBlockRows + 1) * kBlockRows;
  return pixels.height < 2 * rows ? pixels.height : rows;
}

}  // namespace

JpegEncoder::JpegEncoder(const Pixels& pixels, int quality)
    : pixels_(pixels),
      quality_(quality),
      strip_rows_(StripRows(pixels)),
      strips_((pixels.height + strip_rows_ - 1) / strip_rows_) {}

std::optional<Output> JpegEncoder::Work(const Cancelled& cancelled) {
  CheckSides("JPEG", pixels_.width, pixels_.height, kMaxJpegSide);
  if (strips() == 1) return Compress(pixels_, quality_, 0, cancelled);

  for (size_t i = begun_++; i < strips(); i = begun_++) {
    const auto top = static_cast<uint32_t>(i * strip_rows_);
    Pixels strip = pixels_;
    strip.data = pixels_.row(top);
    strip.height = std::min(strip_rows_, pixels_.height - top);
    strips_[i] = Compress(strip, quality_, strip_rows_, cancelled);
    if (++ended_ == strips()) return Join(strips_, pixels_.height);
  }
  return std::nullopt;
}

}  // namespace nbb::image
