#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <string>

#include "platform/iconv.h"
#include "text/charset.h"

namespace nbb::text {

// The characters of one and two bytes in an encoding with no shift state, kept as UTF-8. To look
// one up is several times faster than to decode it. Any thread may use it.
class Utf8Table {
 public:
  // One that iconv fills, for each name and for good. Null if the encoding has a state. `decoder`
  // is for that encoding, here and below, and is in its first state.
  static Utf8Table* Of(const std::string& name, platform::Iconv& decoder);

  // For filling one in advance. It leaves out anything but a code point below U+10000.
  void SetSingle(uint8_t byte, uint32_t point) noexcept;
  void SetPair(uint8_t lead, uint8_t trail, uint32_t point);

  // Whether it is a script of thousands of characters, with many lead bytes.
  [[nodiscard]] bool is_multibyte() const noexcept;

  // Stops before anything that it does not hold, and well before the room's end. One that was
  // filled in advance needs no `decoder`.
  Decoder::Shortcut Convert(Bytes bytes, Room room, platform::Iconv* decoder) noexcept;

 private:
  // Up to three bytes of UTF-8, and then their count.
  using Entry = std::array<uint8_t, 4>;

  static Entry EntryOf(uint32_t point) noexcept;
  static Entry Ask(Bytes character, platform::Iconv& decoder) noexcept;
  bool Fill(platform::Iconv& decoder);

  std::array<Entry, 256> singles_{};
  std::unique_ptr<std::atomic<Entry>[]> pairs_;  // filled as they are met
};

}  // namespace nbb::text
