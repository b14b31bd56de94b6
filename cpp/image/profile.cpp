#include "profile.h"

#include <zlib.h>

#include <algorithm>
#include <new>
#include <string_view>

#include "big_endian.h"

namespace nbb::image {
namespace {

// After the header and their count, each tag has a name, an offset and a size.
constexpr size_t kTagsAt = 132;
constexpr size_t kTagSize = 12;

}  // namespace

bool Describes(Input profile, Model model) noexcept {
  static constexpr std::array<std::string_view, 3> kSpaces{"GRAY", "RGB ", "CMYK"};
  // The other classes link two devices, or name single colours.
  static constexpr std::array<std::string_view, 4> kClasses{"scnr", "mntr", "prtr", "spac"};
  if (profile.size() < kTagsAt) return false;
  const auto word = [profile](size_t at) {
    return std::string_view(reinterpret_cast<const char*>(&profile[at]), 4);
  };
  const size_t size = ReadBigEndian(profile.data());  // Some files pad it.
  const size_t tags = ReadBigEndian(&profile[kTagsAt - 4]);
  if (size > profile.size() || tags == 0 || kTagsAt + tags * kTagSize > size) return false;
  for (size_t at = kTagsAt; at < kTagsAt + tags * kTagSize; at += kTagSize) {
    const size_t offset = ReadBigEndian(&profile[at + 4]);
    if (offset + ReadBigEndian(&profile[at + 8]) > size) return false;
  }
  return word(36) == "acsp" && word(16) == kSpaces[static_cast<size_t>(model)] &&
         std::ranges::count(kClasses, word(12)) == 1;
}

Output WithoutFloatTables(Input profile) {
  Output copy(profile.size());
  std::ranges::copy(profile, copy.begin());
  const size_t end = kTagsAt + ReadBigEndian(&copy[kTagsAt - 4]) * kTagSize;
  for (size_t at = kTagsAt; at < end; at += kTagSize) {
    const std::string_view name(reinterpret_cast<const char*>(&copy[at]), 3);
    if (name == "D2B" || name == "B2D") copy[at] = '-';
  }
  return copy;
}

void JpegProfile::Add(Input segment) noexcept {
  static constexpr std::string_view kName("ICC_PROFILE\0", 12);
  if (segment.size() <= kName.size() + 2 ||
      !std::equal(kName.begin(), kName.end(), segment.begin())) {
    return;
  }
  const uint8_t number = segment[kName.size()];
  const uint8_t count = segment[kName.size() + 1];
  if (number == 0 || number > count || (count_ != 0 && count != count_) ||
      !parts_[number].empty()) {
    damaged_ = true;
  }
  count_ = count;
  parts_[number] = segment.subspan(kName.size() + 2);
}

Output JpegProfile::Join() const {
  const auto parts = std::span(parts_).subspan(1, count_);
  size_t size = 0;
  for (const Input part : parts) size += part.size();
  if (damaged_ || size > kMaxProfileSize || std::ranges::any_of(parts, &Input::empty)) return {};
  Output profile(size);
  auto end = profile.begin();
  for (const Input part : parts) end = std::ranges::copy(part, end).out;
  return profile;
}

// The chunk has a name, a zero, a zero for the method, and a zlib stream.
Output UnpackPngProfile(Input chunk) {
  const auto name = static_cast<size_t>(std::ranges::find(chunk, 0) - chunk.begin());
  if (name + 2 > chunk.size() || chunk[name + 1] != 0) return {};
  const Input stream = chunk.subspan(name + 2);
  // Nearly all fit the first try.
  for (size_t room = kMaxProfileSize >> 8; room <= kMaxProfileSize; room *= 4) {
    Output profile(room);
    uLongf size = room;
    const int status = uncompress(profile.data(), &size, stream.data(), stream.size());
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    profile.resize(size);
    if (status == Z_OK) return profile;
    if (status != Z_BUF_ERROR) break;
  }
  return {};
}

Output PackPngProfile(Input profile) {
  static constexpr std::string_view kHead("icc\0\0", 5);
  if (profile.empty()) return {};
  uLongf size = compressBound(profile.size());
  Output chunk(kHead.size() + size);
  uint8_t* const stream = std::ranges::copy(kHead, chunk.data()).out;
  if (compress(stream, &size, profile.data(), profile.size()) != Z_OK) throw std::bad_alloc();
  chunk.resize(kHead.size() + size);
  return chunk;
}

}  // namespace nbb::image
