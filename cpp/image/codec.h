#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>

#include "output.h"

// JPEG and PNG, in plain C++. Pixels have 8 bits a sample, and 1 to 4 channels: grey, grey and
// alpha, RGB, RGBA.
namespace nbb::image {

// The `code` and the `reason` of an error.
struct Fault {
  const char* code;
  const char* reason;
};

inline constexpr Fault kBadImage{"ERR_NBB_IMAGE", "damaged"};
inline constexpr Fault kOtherFormat{"ERR_NBB_IMAGE", "format"};
inline constexpr Fault kLimit{"ERR_NBB_LIMIT", "size"};
inline constexpr Fault kNoMemory{"ERR_NBB_LIMIT", "memory"};
inline constexpr Fault kOutgrown{"ERR_NBB_LIMIT", "allowance"};  // for src/image/task.ts alone

inline constexpr uint32_t kMaxJpegSide = 65'500;
inline constexpr uint32_t kMaxPngSide = 1'000'000;

class Failure : public std::runtime_error {
 public:
  Failure(Fault fault, const std::string& message) : std::runtime_error(message), fault_(fault) {}
  [[nodiscard]] Fault fault() const noexcept { return fault_; }

 private:
  Fault fault_;
};

using Input = std::span<const uint8_t>;

// Set from another thread to make a codec fail at its next row.
using Cancelled = std::atomic<bool>;

inline void CheckCancelled(const Cancelled& cancelled) {
  if (cancelled.load(std::memory_order_relaxed)) throw Failure(kBadImage, "the call was cancelled");
}

// Throws ERR_NBB_LIMIT when a side is longer than `max_side`.
void CheckSides(const char* format, uint32_t width, uint32_t height, uint32_t max_side);

struct Header {
  const char* format = "";
  uint32_t width = 0;  // as stored, before any orientation
  uint32_t height = 0;
  int channels = 0;
  int orientation = 1;  // EXIF's, from 1 to 8
};

// What the samples of a file or of a colour profile stand for.
enum class Model : uint8_t { kGrey, kRgb, kCmyk };

constexpr Model ModelOf(int channels) noexcept { return channels < 3 ? Model::kGrey : Model::kRgb; }

constexpr bool HasAlpha(int channels) noexcept { return channels % 2 == 0; }

class Canvas;
class ToSrgb;

// Reads one file, once: ReadHeader, then Decode if the pixels are wanted. Both throw Failure.
class Decoder {
 public:
  virtual ~Decoder() = default;
  virtual void ReadHeader() = 0;

  // The canvas has the file's size, or for a JPEG that divided by `shrink`, rounded up. CMYK goes
  // through `inks` if there is one.
  virtual void Decode(Canvas& canvas, uint32_t shrink, const ToSrgb* inks) = 0;

  [[nodiscard]] virtual Model model() const noexcept = 0;

  // What Decode keeps of the whole picture, beside the canvas and a few rows.
  [[nodiscard]] virtual size_t KeptBytes() noexcept { return 0; }

  // What the file gives as its colour profile, unchecked. Empty if that cannot be had.
  [[nodiscard]] virtual Output Profile() const = 0;

  // After a failed ReadHeader, the size is still here if the file got as far as stating it.
  [[nodiscard]] virtual Header header() const noexcept = 0;
};

std::unique_ptr<Decoder> JpegDecoder(Input input, const Cancelled& cancelled);
std::unique_ptr<Decoder> PngDecoder(Input input, const Cancelled& cancelled);

// The decoder for the input's format, with its header read and within the limits.
std::unique_ptr<Decoder> OpenDecoder(Input input, uint64_t max_pixels, const Cancelled& cancelled);

struct Pixels {
  [[nodiscard]] const uint8_t* row(uint32_t y) const noexcept { return data + y * stride; }
  [[nodiscard]] size_t row_size() const noexcept { return size_t{width} * channels; }

  const uint8_t* data = nullptr;
  uint32_t width = 0;
  uint32_t height = 0;
  int channels = 0;
  size_t stride = 0;
};

}  // namespace nbb::image
