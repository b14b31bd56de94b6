#include "decode.h"

#include <string_view>
#include <utility>

#include "canvas.h"
#include "libraries.h"
#include "profile.h"
#include "samples.h"
#include "srgb.h"

namespace nbb::image {
namespace {

// A profile of colours cannot convert grey, so they are converted first.
void DecodeThroughColour(Decoder& decoder, uint32_t shrink, const ToSrgb& to_srgb, Canvas& canvas,
                         const Cancelled& cancelled) {
  const int channels = canvas.channels() + 2;
  Output pixels(size_t{canvas.width()} * canvas.height() * channels);
  Canvas colour(pixels.data(), canvas.width(), canvas.height(), channels);
  decoder.Decode(colour, shrink, nullptr);
  for (uint32_t y = 0; y < canvas.height(); ++y) {
    CheckCancelled(cancelled);
    to_srgb.Convert(colour.Row(y), canvas.width());
    ConvertChannels(colour.Row(y), channels, canvas.Row(y), canvas.channels(), canvas.width());
    canvas.Store(y);
  }
}

}  // namespace

Output Decode(Input file, const DecodePlan& plan, std::span<uint8_t> scratch,
              std::span<uint8_t> target, const Cancelled& cancelled) {
  const auto [format, width, height, channels, orientation] = plan.header;
  const auto [along_rows, along_columns] = SwapsAxes(orientation)
                                               ? std::pair(plan.down, plan.across)
                                               : std::pair(plan.across, plan.down);
  const uint32_t shrunk_width = (width + plan.shrink - 1) / plan.shrink;
  const uint32_t shrunk_height = (height + plan.shrink - 1) / plan.shrink;

  const std::unique_ptr<Decoder> decoder = OpenDecoder(file, UINT64_MAX, cancelled);
  const Header found = decoder->header();
  if (found.width != width || found.height != height ||
      (plan.shrink > 1 && std::string_view(found.format) != "jpeg") ||
      size_t{shrunk_width} * shrunk_height * channels !=
          (scratch.empty() ? target : scratch).size() ||
      size_t{plan.across.length} * plan.down.length * channels != target.size()) {
    throw Failure(kBadImage, "cannot decode the image: its bytes changed during the call");
  }

  const Model model = decoder->model();
  Output profile = decoder->Profile();
  if (!Describes(profile, model)) profile.clear();
  std::unique_ptr<ToSrgb> to_srgb;
  if constexpr (kHasLcms) {
    if (plan.to_srgb && !profile.empty()) to_srgb = ToSrgb::From(profile, model, channels);
  }
  const bool through_colour = to_srgb && model == Model::kRgb && channels < 3;

  // A resize comes before the orientation and the colours, which then have fewer pixels to do.
  Canvas result(target.data(), along_rows.length, along_columns.length, channels, orientation);
  Canvas shrunk(scratch.data(), shrunk_width, shrunk_height, channels);
  Canvas& decoded = scratch.empty() ? result : shrunk;
  if (through_colour) {
    DecodeThroughColour(*decoder, plan.shrink, *to_srgb, decoded, cancelled);
  } else {
    decoder->Decode(decoded, plan.shrink, to_srgb.get());
  }
  if constexpr (kHasZimg) {
    if (!scratch.empty()) {
      // The last pixel that libjpeg gives may stand for fewer of the file's than the others do.
      const double shrink = plan.shrink;
      Resize(
          {scratch.data(), shrunk_width, shrunk_height, channels, size_t{shrunk_width} * channels},
          ExtentOf(along_rows, width / shrink, ReversesX(orientation)),
          ExtentOf(along_columns, height / shrink, ReversesY(orientation)), result, cancelled);
    }
  }
  if (to_srgb && model != Model::kCmyk && !through_colour) {
    for (size_t at = 0; at < target.size(); at += size_t{plan.across.length} * channels) {
      CheckCancelled(cancelled);
      to_srgb->Convert(&target[at], plan.across.length);
    }
  }
  return plan.to_srgb || model != ModelOf(channels) ? Output() : std::move(profile);
}

}  // namespace nbb::image
