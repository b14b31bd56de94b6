#include "text/utf8_table.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <map>
#include <mutex>

namespace nbb::text {
namespace {

using platform::Iconv;

// In place of a count.
constexpr uint8_t kNotAsked = 0;
constexpr uint8_t kLeadByte = 4;
constexpr uint8_t kNotHeld = 5;  // invalid, longer, or more than three bytes of UTF-8
constexpr uint8_t kShifts = 6;

// An entry in a register.
constexpr uint8_t CountIn(uint32_t word) {
  return static_cast<uint8_t>(std::endian::native == std::endian::little ? word >> 24 : word);
}

constexpr bool IsCount(uint8_t value) { return value != kNotAsked && value < kLeadByte; }

}  // namespace

Utf8Table* Utf8Table::Of(const std::string& name, Iconv& decoder) {
  static constinit std::mutex mutex;
  // Never destroyed: other threads may still use it while the process exits.
  static auto& tables = *new std::map<std::string, std::unique_ptr<Utf8Table>>;
  const std::lock_guard lock(mutex);
  if (const auto known = tables.find(name); known != tables.end()) return known->second.get();
  auto table = std::make_unique<Utf8Table>();
  if (!table->Fill(decoder)) table.reset();
  return tables.emplace(name, std::move(table)).first->second.get();
}

bool Utf8Table::Fill(Iconv& decoder) {
  for (size_t value = 0; value < singles_.size(); ++value) {
    const auto byte = static_cast<uint8_t>(value);
    const uint8_t kind = (singles_[byte] = Ask({&byte, 1}, decoder))[3];
    // ASCII that starts something longer is an escape.
    if (kind == kShifts || (kind == kLeadByte && byte < 0x80)) return false;
    if (kind == kLeadByte && !pairs_) pairs_ = std::make_unique<std::atomic<Entry>[]>(0x8000);
  }
  // These would come out as controls, and are lead bytes of some larger encoding.
  if (is_multibyte()) {
    for (uint8_t byte = 0x80; byte < 0xa0; ++byte) {
      if (singles_[byte] == EntryOf(byte)) SetSingle(byte, kInvalidMark);
    }
  }
  return true;
}

bool Utf8Table::is_multibyte() const noexcept {
  return std::ranges::count(singles_, kLeadByte, [](Entry entry) { return entry[3]; }) > 32;
}

void Utf8Table::SetSingle(uint8_t byte, uint32_t point) noexcept {
  singles_[byte] = EntryOf(point);
}

void Utf8Table::SetPair(uint8_t lead, uint8_t trail, uint32_t point) {
  if (!pairs_) pairs_ = std::make_unique<std::atomic<Entry>[]>(0x8000);
  singles_[lead] = {0, 0, 0, kLeadByte};
  pairs_[size_t{lead & 0x7fU} << 8 | trail].store(EntryOf(point), std::memory_order_relaxed);
}

Utf8Table::Entry Utf8Table::EntryOf(uint32_t point) noexcept {
  if (point > 0xffff || IsSurrogate(point)) return {0, 0, 0, kNotHeld};
  Entry entry{};
  entry[3] = static_cast<uint8_t>(PutUtf8(point, entry.data()));
  return entry;
}

Utf8Table::Entry Utf8Table::Ask(Bytes character, Iconv& decoder) noexcept {
  std::array<char32_t, 4> points{};
  const Iconv::Step step =
      decoder.Convert(std::as_bytes(character), std::as_writable_bytes(std::span(points)));
  decoder.Reset();
  if (step.stop == Iconv::Stop::kIncomplete) return {0, 0, 0, kLeadByte};
  if (step.stop == Iconv::Stop::kDone && step.written == 0) return {0, 0, 0, kShifts};
  const bool is_one = step.stop == Iconv::Stop::kDone && step.written == sizeof(char32_t);
  return EntryOf(is_one ? points[0] : kInvalidMark);
}

Decoder::Shortcut Utf8Table::Convert(Bytes bytes, Room room, Iconv* decoder) noexcept {
  // No byte becomes more than three, and each store is of four.
  const size_t end = std::min(bytes.size(), room.size() / 3);
  const std::atomic<Entry>* const pairs = pairs_.get();
  const uint8_t* const in = bytes.data();
  uint8_t* out = room.data();
  size_t at = 0;
  // The second loop would do this too, but clang lays that out for pairs.
  if (pairs == nullptr) {
    for (; at + 2 <= end; ++at) {
      uint32_t word = 0;
      std::memcpy(&word, &singles_[in[at]], sizeof word);
      if (CountIn(word) >= kLeadByte) break;
      std::memcpy(out, &word, sizeof word);
      out += CountIn(word);
    }
    return {at, static_cast<size_t>(out - room.data())};
  }
  while (at + 2 <= end) {
    const uint8_t first = in[at];
    uint32_t word = 0;
    std::memcpy(&word, &singles_[first], sizeof word);
    size_t length = 1;
    if (CountIn(word) >= kLeadByte) {
      if (CountIn(word) != kLeadByte) break;
      const std::array pair{first, in[at + 1]};
      const size_t index = size_t{first & 0x7fU} << 8 | pair[1];
      word = std::bit_cast<uint32_t>(pairs[index].load(std::memory_order_relaxed));
      if (!IsCount(CountIn(word))) [[unlikely]] {
        if (CountIn(word) != kNotAsked) break;
        pairs_[index].store(Ask(pair, *decoder), std::memory_order_relaxed);
        continue;
      }
      length = 2;
    }
    std::memcpy(out, &word, sizeof word);
    out += CountIn(word);
    at += length;
  }
  return {at, static_cast<size_t>(out - room.data())};
}

}  // namespace nbb::text
