#include "png_filters.h"

#include <algorithm>
#include <array>

#include "vectorized.h"

namespace nbb::image {
namespace {

// Of the three, the nearest to left + above - corner. That is the corner only where it lies in the
// middle third between the other two, and otherwise the one that is further from it.
template <typename Int>
Int PaethGuess(Int left, Int above, Int corner) noexcept {
  const Int low = std::min(left, above);
  const Int high = std::max(left, above);
  const auto third = static_cast<Int>(3 * corner - left - above);
  const Int unless_low = third >= high ? low : corner;
  return third <= low ? high : unless_low;
}

void SubtractUp(const uint8_t* row, const uint8_t* above, uint8_t* __restrict to,
                size_t size) noexcept {
  for (size_t i = 0; i < size; ++i) to[i] = row[i] - above[i];
}

void SubtractPaeth(const uint8_t* row, const uint8_t* above, uint8_t* __restrict to, size_t size,
                   size_t channels) noexcept {
  SubtractUp(row, above, to, channels);
  for (size_t i = channels; i < size; ++i) {
    to[i] = row[i] - PaethGuess<int16_t>(row[i - channels], above[i], above[i - channels]);
  }
}

void AddUp(uint8_t* __restrict row, const uint8_t* above, size_t size) noexcept {
  for (size_t i = 0; i < size; ++i) row[i] += above[i];
}

// Each pixel waits for the one before it, which stays in registers.
template <int kChannels, typename Guess>
void AddGuesses(uint8_t* __restrict row, const uint8_t* above, size_t size, Guess guess) noexcept {
  std::array<int, kChannels> left{};
  std::array<int, kChannels> corner{};
  for (size_t at = 0; at < size; at += kChannels) {
    for (int i = 0; i < kChannels; ++i) {
      const int up = above[at + i];
      left[i] = row[at + i] += guess(left[i], up, corner[i]);
      corner[i] = up;
    }
  }
}

}  // namespace

void ApplyFilter(Filter filter, const uint8_t* row, const uint8_t* above, uint8_t* to, size_t size,
                 int channels) noexcept {
  if (filter == Filter::kPaeth) {
    Vectorized<SubtractPaeth>(row, above, to, size, channels);
  } else if (filter == Filter::kUp) {
    Vectorized<SubtractUp>(row, above, to, size);
  } else {
    std::copy_n(row, size, to);
  }
}

void UndoFilter(Filter filter, uint8_t* row, const uint8_t* above, size_t size,
                int channels) noexcept {
  ForChannels(channels, [&]<int kChannels>() {
    switch (filter) {
      case Filter::kNone:
        break;
      case Filter::kSub:
        AddGuesses<kChannels>(row, above, size, [](int left, int, int) { return left; });
        break;
      case Filter::kUp:
        Vectorized<AddUp>(row, above, size);
        break;
      case Filter::kAverage:
        AddGuesses<kChannels>(row, above, size,
                              [](int left, int up, int) { return (left + up) >> 1; });
        break;
      case Filter::kPaeth:
        AddGuesses<kChannels>(row, above, size, [](int left, int up, int corner) {
          return PaethGuess(left, up, corner);
        });
        break;
    }
  });
}

}  // namespace nbb::image
