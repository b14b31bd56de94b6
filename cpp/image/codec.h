#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

// JPEG and PNG, in plain C++. Pixels have 8 bits a sample, and 1 to 4 channels: grey, grey and
// alpha, RGB, RGBA.
namespace nbb::image {

inline constexpr const char* kBadImage = "ERR_NBB_IMAGE";
inline constexpr const char* kLimit = "ERR_NBB_LIMIT";

inline constexpr uint32_t kMaxJpegSide = 65'500;
inline constexpr uint32_t kMaxPngSide = 1'000'000;

class Failure : public std::runtime_error {
 public:
  Failure(const char* code, const std::string& message)
      : std::runtime_error(message), code_(code) {}
  [[nodiscard]] const char* code() const noexcept { return code_; }

 private:
  const char* code_;
};

using Input = std::span<const uint8_t>;

// Set from another thread to make a codec fail at its next row.
using Cancelled = std::atomic<bool>;

// Throws ERR_NBB_LIMIT when a side is longer than `max_side`.
void CheckSides(const char* format, uint32_t width, uint32_t height, uint32_t max_side);

struct Header {
  const char* format = "";
  uint32_t width = 0;  // as stored, before any orientation
  uint32_t height = 0;
  int channels = 0;
  int orientation = 1;  // EXIF's, from 1 to 8
};

class Canvas;

// Reads one file, once: ReadHeader, then Decode if the pixels are wanted. Both throw Failure.
class Decoder {
 public:
  virtual ~Decoder() = default;
  virtual void ReadHeader() = 0;
  virtual void Decode(Canvas& canvas) = 0;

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

// Lets a vector grow without clearing, and so touching, bytes that an encoder may never reach.
template <typename T>
struct Uninitialized {
  using value_type = T;
  Uninitialized() = default;
  template <typename U>
  explicit Uninitialized(const Uninitialized<U>& /*other*/) noexcept {}
  T* allocate(size_t count) { return std::allocator<T>().allocate(count); }
  void deallocate(T* data, size_t count) noexcept { std::allocator<T>().deallocate(data, count); }
  void construct(T* /*element*/) noexcept {}
  bool operator==(const Uninitialized&) const = default;
};

using Output = std::vector<uint8_t, Uninitialized<uint8_t>>;

// Asks the PNG encoder to choose the compression.
inline constexpr int kAutoCompression = -1;

Output EncodePng(const Pixels& pixels, int compression, const Cancelled& cancelled);

// Encodes one JPEG, a large one in strips. The file is the same however many threads work on it.
class JpegEncoder {
 public:
  JpegEncoder(const Pixels& pixels, int quality);

  [[nodiscard]] size_t strips() const noexcept { return strips_.size(); }

  // Several threads may be in here at once. The one that ends the last strip gets the file.
  std::optional<Output> Work(const Cancelled& cancelled);

 private:
  Pixels pixels_;
  int quality_;
  uint32_t strip_rows_;
  std::vector<Output> strips_;
  std::atomic<size_t> begun_{0};
  std::atomic<size_t> ended_{0};
};

}  // namespace nbb::image
