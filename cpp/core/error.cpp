#include "core/error.h"

#include <array>
#include <cmath>

namespace nbb::core {

Error Error::CannotAllocate(size_t size, const std::string& why, size_t shortfall) {
  return {kLimit, "cannot allocate " + FormatBytes(size) + ": " + why,
          shortfall > 0 ? kMemory : kSize, shortfall};
}

std::string FormatBytes(size_t size) {
  static constexpr std::array kUnits{" B", " KiB", " MiB", " GiB", " TiB", " PiB"};
  auto value = static_cast<double>(size);
  size_t unit = 0;
  for (; value >= 1024 && unit + 1 < kUnits.size(); ++unit) value /= 1024;

  const auto tenths = std::llround(value * 10);
  std::string text = std::to_string(tenths / 10);
  if (tenths % 10 != 0) text.append(".").append(std::to_string(tenths % 10));
  return text + kUnits.at(unit);
}

}  // namespace nbb::core
