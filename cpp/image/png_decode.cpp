#include <algorithm>
#include <array>

#include "canvas.h"
#include "exif.h"
#include "png_errors.h"

namespace nbb::image {
namespace {

class Png final : public Decoder {
 public:
  Png(Input input, const Cancelled& cancelled)
      : input_(input), rest_(input), trap_("decode the PNG", cancelled) {}
  ~Png() override { png_destroy_read_struct(&png_, &info_, nullptr); }

  void ReadHeader() override {
    CheckStatedSize();
    trap_.Run([this] {
      png_ = png_create_read_struct(PNG_LIBPNG_VER_STRING, &trap_, OnPngError, OnPngWarning);
      info_ = png_create_info_struct(png_);
      if (info_ == nullptr) trap_.FailOutOfMemory();
      png_set_read_fn(png_, this, Read);
      png_set_user_limits(png_, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
      // Skip every optional chunk but tRNS and eXIf: no gamma is applied, and no text inflated.
      static constexpr std::array<png_byte, 5> kExif{'e', 'X', 'I', 'f', 0};
      png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
      png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_AS_DEFAULT, kExif.data(), 1);
      png_read_info(png_, info_);
    });
    // libpng clears rows of the stated width before it has seen any pixel data.
    CheckSides("PNG", header().width, header().height, kMaxPngSide);
  }

  [[nodiscard]] Header header() const noexcept override {
    png_uint_32 exif_size = 0;
    png_bytep exif = nullptr;
    png_get_eXIf_1(png_, info_, &exif_size, &exif);
    return {"png", png_get_image_width(png_, info_), png_get_image_height(png_, info_),
            (HasColor() ? 3 : 1) + (HasAlpha() ? 1 : 0), ExifOrientation({exif, exif_size})};
  }

  void Decode(Canvas& canvas) override {
    const Header size = header();
    trap_.Run([&] {
      ConvertTo(canvas.channels());
      const int passes = png_set_interlace_handling(png_);
      png_read_update_info(png_, info_);
      if (png_get_rowbytes(png_, info_) != size_t{size.width} * canvas.channels()) {
        trap_.Fail(kBadImage, "libpng cannot convert its pixels");
      }
      for (int pass = 0; pass < passes; ++pass) {
        for (uint32_t y = 0; y < size.height; ++y) {
          trap_.FailIfCancelled();
          const bool in_pass = passes == 1 || PNG_ROW_IN_INTERLACE_PASS(y, pass) != 0;
          if (in_pass && pass > 0) canvas.Load(y);
          png_read_row(png_, canvas.Row(y), nullptr);
          if (in_pass) canvas.Store(y);
        }
      }
      png_read_end(png_, nullptr);
    });
  }

 private:
  static void Read(png_structp png, png_bytep into, size_t size) noexcept {
    Png& self = *static_cast<Png*>(png_get_io_ptr(png));
    if (size > self.rest_.size()) self.trap_.FailTruncated();
    std::copy_n(self.rest_.begin(), size, into);
    self.rest_ = self.rest_.subspan(size);
  }

  // libpng would call a side of 0 only "Invalid IHDR data".
  void CheckStatedSize() const {
    constexpr size_t kWidthAt = 16;
    constexpr size_t kHeightAt = 20;
    if (input_.size() < kHeightAt + 4) return;
    if (png_get_uint_32(&input_[kWidthAt]) == 0 || png_get_uint_32(&input_[kHeightAt]) == 0) {
      throw Failure(kBadImage, "cannot decode the PNG: its width or height is 0");
    }
  }

  [[nodiscard]] bool HasColor() const noexcept {
    return (png_get_color_type(png_, info_) & PNG_COLOR_MASK_COLOR) != 0;
  }

  [[nodiscard]] bool HasAlpha() const noexcept {
    return (png_get_color_type(png_, info_) & PNG_COLOR_MASK_ALPHA) != 0 ||
           png_get_valid(png_, info_, PNG_INFO_tRNS) != 0;
  }

  void ConvertTo(int channels) noexcept {
    constexpr png_fixed_point kRedWeight = 29'900;
    constexpr png_fixed_point kGreenWeight = 58'700;
    const bool color = channels >= 3;
    const bool alpha = channels % 2 == 0;
    png_set_expand(png_);
    png_set_scale_16(png_);
    if (color && !HasColor()) png_set_gray_to_rgb(png_);
    if (!color && HasColor()) {
      png_set_rgb_to_gray_fixed(png_, PNG_ERROR_ACTION_NONE, kRedWeight, kGreenWeight);
    }
    if (alpha && !HasAlpha()) png_set_add_alpha(png_, 0xFFFF, PNG_FILLER_AFTER);
    if (!alpha && HasAlpha()) png_set_strip_alpha(png_);
  }

  Input input_;
  Input rest_;
  Trap trap_;
  png_structp png_ = nullptr;
  png_infop info_ = nullptr;
};

}  // namespace

std::unique_ptr<Decoder> PngDecoder(Input input, const Cancelled& cancelled) {
  return std::make_unique<Png>(input, cancelled);
}

}  // namespace nbb::image
