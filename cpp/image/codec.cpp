#include "codec.h"

#include <array>
#include <string_view>

namespace nbb::image {
namespace {

using namespace std::string_view_literals;

struct Signature {
  size_t offset;
  std::string_view bytes;
  const char* name;
};

// Formats that people hand to an image decoder, known only so that the error can name them.
constexpr std::array<Signature, 16> kOtherFormats{{
    {0, "GIF8", "GIF"},
    {8, "WEBP", "WebP"},
    {4, "ftypavi", "AVIF"},
    {4, "ftyphe", "HEIC"},
    {4, "ftypmif1", "HEIC"},
    {4, "ftypmsf1", "HEIC"},
    {0, "II*\0"sv, "TIFF"},
    {0, "MM\0*"sv, "TIFF"},
    {0, "\xFF\x0A", "JPEG XL"},
    {4, "JXL ", "JPEG XL"},
    {4, "jP  ", "JPEG 2000"},
    {0, "%PDF", "PDF"},
    {0, "<svg", "SVG"},
    {0, "<?xml", "XML or SVG"},
    {0, "data:", "a data: URL"},
    {0, "BM", "BMP"},
}};

std::unique_ptr<Decoder> Sniff(Input input, const Cancelled& cancelled) {
  if (input.empty()) throw Failure(kBadImage, "cannot decode the image: the input is empty");
  const std::string_view text(reinterpret_cast<const char*>(input.data()), input.size());
  // An input that ends inside a signature is left to that format's decoder to call truncated.
  const auto begins = [text](std::string_view signature) {
    return text.starts_with(signature) || signature.starts_with(text);
  };
  if (begins("\xFF\xD8\xFF")) return JpegDecoder(input, cancelled);
  if (begins("\x89PNG")) return PngDecoder(input, cancelled);

  for (const auto& [offset, bytes, name] : kOtherFormats) {
    if (text.size() > offset && text.substr(offset).starts_with(bytes)) {
      throw Failure(kOtherFormat, std::string("cannot decode the image: it is ") + name +
                                      ", and only JPEG and PNG are supported");
    }
  }
  throw Failure(kOtherFormat, "cannot decode the image: it is not a JPEG or PNG file");
}

std::string Describe(uint32_t width, uint32_t height) {
  return "the image is " + std::to_string(width) + " x " + std::to_string(height) + " pixels";
}

void CheckPixels(const Header& header, uint64_t max_pixels) {
  if (uint64_t{header.width} * header.height <= max_pixels) return;
  throw Failure(kLimit, Describe(header.width, header.height) + ", more than the " +
                            std::to_string(max_pixels) + " that maxPixels allows");
}

}  // namespace

void CheckSides(const char* format, uint32_t width, uint32_t height, uint32_t max_side) {
  if (width <= max_side && height <= max_side) return;
  throw Failure(kLimit, Describe(width, height) + ", and a side of a " + format +
                            " is limited to " + std::to_string(max_side));
}

std::unique_ptr<Decoder> OpenDecoder(Input input, uint64_t max_pixels, const Cancelled& cancelled) {
  std::unique_ptr<Decoder> decoder = Sniff(input, cancelled);
  try {
    decoder->ReadHeader();
  } catch (const Failure&) {
    CheckPixels(decoder->header(), max_pixels);
    throw;
  }
  CheckPixels(decoder->header(), max_pixels);
  return decoder;
}

}  // namespace nbb::image
