#include "srgb.h"

#include <lcms2_plugin.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <new>
#include <numeric>
#include <utility>

#include "profile.h"

namespace nbb::image {
namespace {

using OpenProfile = std::unique_ptr<void, cmsBool (*)(cmsHPROFILE)>;
using Transform = std::unique_ptr<void, void (*)(cmsHTRANSFORM)>;

// lcms2 allocates and clears a table of the size that a profile states, before it reads any of it.
// It copes with a refusal, since it has a limit of its own, but that is 512 MiB.
cmsContext FrugalContext() {
  static constexpr size_t kLargestTable = 4 * kMaxProfileSize;
  static cmsPluginMemHandler memory{
      {cmsPluginMagicNumber, 2000, cmsPluginMemHandlerSig, nullptr},
      [](cmsContext, uint32_t size) { return size > kLargestTable ? nullptr : std::malloc(size); },
      [](cmsContext, void* data) { std::free(data); },
      [](cmsContext, void* data, uint32_t size) {
        return size > kLargestTable ? nullptr : std::realloc(data, size);
      },
      nullptr,
      nullptr,
      nullptr};
  static auto* const context = [] {
    auto* const made = cmsCreateContext(&memory, nullptr);
    return made != nullptr ? made : throw std::bad_alloc();
  }();
  return context;
}

Transform MakeTransform(Input profile, uint32_t from_layout, uint32_t to_layout) {
  const Output safe = WithoutFloatTables(profile);
  auto* const context = FrugalContext();
  errno = 0;
  const OpenProfile from(cmsOpenProfileFromMemTHR(context, safe.data(), safe.size()),
                         cmsCloseProfile);
  const OpenProfile to(cmsCreate_sRGBProfileTHR(context), cmsCloseProfile);
  if (!to) throw std::bad_alloc();
  Transform transform(from ? cmsCreateTransformTHR(context, from.get(), from_layout, to.get(),
                                                   to_layout, INTENT_PERCEPTUAL, 0)
                           : nullptr,
                      cmsDeleteTransform);
  // lcms2 gives no reason, and a lack of memory must not pass for a damaged profile.
  if (!transform && errno == ENOMEM) throw std::bad_alloc();
  return transform;
}

class ColourToSrgb final : public ToSrgb {
 public:
  explicit ColourToSrgb(Transform transform) : transform_(std::move(transform)) {}

  void Convert(uint8_t* row, uint32_t width) const noexcept override {
    cmsDoTransform(transform_.get(), row, row, width);
  }

 private:
  Transform transform_;
};

// Through a table, so that it also serves grey that was decoded as RGB.
class GreyToSrgb final : public ToSrgb {
 public:
  GreyToSrgb(const Transform& transform, int channels) : channels_(channels) {
    std::array<uint8_t, 3 * kLevels> rgb{};
    std::iota(table_.begin(), table_.end(), 0);
    cmsDoTransform(transform.get(), table_.data(), rgb.data(), kLevels);
    for (size_t i = 0; i < kLevels; ++i) table_[i] = rgb[3 * i + 1];
  }

  void Convert(uint8_t* row, uint32_t width) const noexcept override {
    const int colours = channels_ < 3 ? 1 : 3;
    for (uint32_t x = 0; x < width; ++x, row += channels_) {
      for (int i = 0; i < colours; ++i) row[i] = table_[row[i]];
    }
  }

 private:
  static constexpr size_t kLevels = 256;
  int channels_;
  std::array<uint8_t, kLevels> table_{};
};

}  // namespace

std::unique_ptr<ToSrgb> ToSrgb::From(Input profile, Model model, int channels) {
  if (model == Model::kGrey) {
    const Transform transform = MakeTransform(profile, TYPE_GRAY_8, TYPE_RGB_8);
    return transform ? std::make_unique<GreyToSrgb>(transform, channels) : nullptr;
  }
  const uint32_t layout = HasAlpha(channels) ? TYPE_RGBA_8 : TYPE_RGB_8;
  Transform transform = model == Model::kCmyk ? MakeTransform(profile, TYPE_CMYK_8_REV, TYPE_RGB_8)
                                              : MakeTransform(profile, layout, layout);
  return transform ? std::make_unique<ColourToSrgb>(std::move(transform)) : nullptr;
}

}  // namespace nbb::image
