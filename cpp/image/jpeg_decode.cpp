#include <algorithm>
#include <array>
#include <vector>

#include "canvas.h"
#include "exif.h"
#include "filler.h"
#include "jpeg_coefficients.h"
#include "jpeg_errors.h"
#include "profile.h"
#include "samples.h"
#include "srgb.h"

namespace nbb::image {
namespace {

// Each scan costs a pass over the image and can be a few bytes long. Real files have about ten.
constexpr int kMaxScans = 256;

// Leaves RGB at the start of the row. As Adobe's programs write it and browsers read it, 255 is no
// ink.
void MixInks(uint8_t* row, size_t width) noexcept {
  for (size_t x = 0; x < width; ++x) {
    const int black = row[4 * x + 3];
    for (size_t i = 0; i < 3; ++i) row[3 * x + i] = (row[4 * x + i] * black + 127) / 255;
  }
}

// libjpeg knows these only by their numbers, or in some versions gives them in other colours.
void RefuseOtherProcesses(Input file) {
  constexpr uint8_t kStartOfScan = 0xDA;
  constexpr uint8_t kJpegLs = 0xF7;
  for (size_t at = 2; at + 4 <= file.size() && file[at] == 0xFF && file[at + 1] != kStartOfScan;) {
    const uint8_t marker = file[at + 1];
    if (marker == kJpegLs || (marker & 0xF3) == 0xC3) {
      throw Failure(kOtherFormat, std::string("cannot decode the JPEG: it is ") +
                                      (marker == kJpegLs ? "JPEG-LS" : "lossless JPEG") +
                                      ", which is not supported");
    }
    at += marker == 0xFF ? 1 : 2 + size_t{file[at + 2]} * 256 + file[at + 3];
  }
}

class Jpeg final : public Decoder {
 public:
  Jpeg(Input input, const Cancelled& cancelled)
      : input_(input), errors_("decode the JPEG", cancelled) {
    info_.err = &errors_;
    info_.client_data = this;
  }
  ~Jpeg() override { jpeg_destroy_decompress(&info_); }

  void ReadHeader() override {
    RefuseOtherProcesses(input_);
    errors_.trap.Run([this] {
      jpeg_create_decompress(&info_);
      info_.mem->request_virt_barray = RequestCoefficients;
      info_.mem->access_virt_barray = Coefficients::Access;
      jpeg_mem_src(&info_, input_.data(), input_.size());
      jpeg_set_marker_processor(&info_, JPEG_APP0 + 1, ReadApp1);
      jpeg_set_marker_processor(&info_, JPEG_APP0 + 2, ReadApp2);
      jpeg_read_header(&info_, TRUE);
      if (info_.jpeg_color_space == JCS_UNKNOWN) {
        errors_.trap.Fail(kOtherFormat, "it is not grey, RGB or CMYK");
      }
    });
  }

  [[nodiscard]] Header header() const noexcept override {
    return {"jpeg", info_.image_width, info_.image_height, info_.num_components == 1 ? 1 : 3,
            std::max(orientation_, 1)};
  }

  [[nodiscard]] Model model() const noexcept override {
    return info_.num_components == 4 ? Model::kCmyk : ModelOf(info_.num_components);
  }

  [[nodiscard]] size_t KeptBytes() noexcept override { return Coefficients::BytesFor(info_); }

  [[nodiscard]] Output Profile() const override { return profile_.Join(); }

  void Decode(Canvas& canvas, uint32_t shrink, const ToSrgb* inks) override {
    static constexpr std::array kSpaces{JCS_GRAYSCALE, JCS_GRAYSCALE, JCS_RGB, JCS_EXT_RGBA};
    const bool cmyk = model() == Model::kCmyk;
    if (!cmyk) info_.out_color_space = kSpaces.at(canvas.channels() - 1);
    info_.scale_num = 1;
    info_.scale_denom = shrink;
    // libjpeg gives no grey with alpha, and makes nothing of CMYK.
    Output spare(cmyk || canvas.channels() == 2 ? size_t{canvas.width()} * 4 : 0);
    progress_.progress_monitor = Monitor;
    info_.progress = &progress_;

    errors_.trap.Run([&] {
      Start();
      if (info_.output_width != canvas.width() || info_.output_height != canvas.height()) {
        errors_.trap.Fail(kBadImage, "libjpeg cannot scale it");
      }
      for (uint32_t y = 0; y < canvas.height(); ++y) {
        JSAMPROW row = spare.empty() ? canvas.Row(y) : spare.data();
        if (jpeg_read_scanlines(&info_, &row, 1) != 1) errors_.trap.FailTruncated();
        if (!spare.empty()) Convert(row, inks, canvas.Row(y), canvas.channels());
        canvas.Store(y);
      }
      if (NeedsEndMarker() && info_.buffered_image == FALSE) jpeg_finish_decompress(&info_);
    });
  }

 private:
  void Convert(uint8_t* row, const ToSrgb* inks, uint8_t* to, int channels) const noexcept {
    const bool cmyk = model() == Model::kCmyk;
    if (cmyk && inks != nullptr) {
      inks->Convert(row, info_.output_width);
    } else if (cmyk) {
      MixInks(row, info_.output_width);
    }
    ConvertChannels(row, cmyk ? 3 : 1, to, channels, info_.output_width);
  }

  // An arithmetic decoder takes any end for zeros, so only a marker shows that nothing is lost. Any
  // other picture ends with its last pixel, whatever comes after that.
  [[nodiscard]] bool NeedsEndMarker() const noexcept { return info_.arith_code != FALSE; }

  void Start() noexcept {
    if (!NeedsEndMarker()) AllowAnyEnd();
    info_.buffered_image = jpeg_has_multiple_scans(&info_);
    jpeg_start_decompress(&info_);
    if (info_.buffered_image == FALSE) return;

    for (int event = 0; event != JPEG_REACHED_EOI;) {
      Monitor(reinterpret_cast<j_common_ptr>(&info_));
      event = jpeg_consume_input(&info_);
      const bool whole = event == JPEG_SCAN_COMPLETED && HasEveryComponent() && HasEveryBit();
      if (whole && !NeedsEndMarker()) break;
      // An encoder may leave the finest bits out, and its end marker then says so.
      if (event == JPEG_REACHED_EOI && (errors_.ran_out || !HasEveryComponent())) {
        errors_.trap.FailTruncated();
      }
    }
    jpeg_start_output(&info_, info_.input_scan_number);
  }

  // Supplies a marker where the data ends. If pixels need more than that, libjpeg says so.
  void AllowAnyEnd() noexcept {
    jpeg_source_mgr& source = *info_.src;
    const size_t filler = input_.size() - WithoutFiller(input_, kShortestFiller).size();
    source.bytes_in_buffer -= std::min(filler, source.bytes_in_buffer);
    source.fill_input_buffer = [](j_decompress_ptr info) -> boolean {
      static constexpr std::array<JOCTET, 2> kEnd{0xFF, JPEG_EOI};
      static_cast<Jpeg*>(info->client_data)->errors_.ran_out = true;
      info->src->next_input_byte = kEnd.data();
      info->src->bytes_in_buffer = kEnd.size();
      return TRUE;
    };
  }

  // Takes a segment where it lies. jpeg_save_markers would copy every one, in quadratic time.
  Input TakeSegment() noexcept {
    const Input rest(info_.src->next_input_byte, info_.src->bytes_in_buffer);
    const size_t length =
        rest.size() < 2 ? 2 : std::max(size_t{rest[0]} * 256 + rest[1], size_t{2});
    if (length > rest.size()) errors_.trap.FailTruncated();
    info_.src->next_input_byte += length;
    info_.src->bytes_in_buffer -= length;
    return rest.subspan(2, length - 2);
  }

  static boolean ReadApp1(j_decompress_ptr info) noexcept {
    static constexpr std::array<uint8_t, 6> kExif{'E', 'x', 'i', 'f', 0, 0};
    Jpeg& self = *static_cast<Jpeg*>(info->client_data);
    const Input segment = self.TakeSegment();
    if (self.orientation_ == 0 && segment.size() >= kExif.size() &&
        std::equal(kExif.begin(), kExif.end(), segment.begin())) {
      self.orientation_ = ExifOrientation(segment.subspan(kExif.size()));
    }
    return TRUE;
  }

  static boolean ReadApp2(j_decompress_ptr info) noexcept {
    Jpeg& self = *static_cast<Jpeg*>(info->client_data);
    self.profile_.Add(self.TakeSegment());
    return TRUE;
  }

  static jvirt_barray_ptr RequestCoefficients(j_common_ptr common, int /*pool*/, boolean /*zero*/,
                                              JDIMENSION columns, JDIMENSION rows,
                                              JDIMENSION /*at_once*/) noexcept {
    Jpeg& self = *static_cast<Jpeg*>(common->client_data);
    return self.coefficients_.Request(self.errors_.trap, columns, rows);
  }

  static void Monitor(j_common_ptr common) noexcept {
    Jpeg& self = *static_cast<Jpeg*>(common->client_data);
    self.errors_.trap.FailIfCancelled();
    if (self.info_.input_scan_number > kMaxScans) {
      self.errors_.trap.Fail(kLimit, "it has more than 256 scans");
    }
  }

  // A component gets its table with its first scan. libjpeg would leave one that has none grey.
  [[nodiscard]] bool HasEveryComponent() const noexcept {
    return std::ranges::all_of(std::span(info_.comp_info, info_.num_components),
                               [](const auto& each) { return each.quant_table != nullptr; });
  }

  // For each coefficient of a progressive file, libjpeg counts the bits that are still to come.
  [[nodiscard]] bool HasEveryBit() const noexcept {
    if (info_.coef_bits == nullptr) return true;
    return std::ranges::all_of(
        std::span(info_.coef_bits, info_.num_components),
        [](const auto& bits) { return std::ranges::count(bits, 0) == DCTSIZE2; });
  }

  Input input_;
  JpegErrors errors_;
  jpeg_progress_mgr progress_{};
  jpeg_decompress_struct info_{};
  int orientation_ = 0;  // until the first EXIF segment
  JpegProfile profile_;
  Coefficients coefficients_;
};

}  // namespace

std::unique_ptr<Decoder> JpegDecoder(Input input, const Cancelled& cancelled) {
  return std::make_unique<Jpeg>(input, cancelled);
}

}  // namespace nbb::image
