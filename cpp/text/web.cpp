// The encodings of the WHATWG Encoding Standard that have no shift state.

#include <numeric>
#include <utility>

#include "text/code_table.h"
#include "text/shifting.h"

namespace nbb::text {
namespace {

class TableDecoder final : public Decoder {
 public:
  explicit TableDecoder(CodeTable& table) : table_(table) {}

 private:
  struct Character {
    uint32_t entry = kInvalidMark;
    size_t length = 0;  // 0 if more bytes must come
  };

  Shortcut ToUtf8(Bytes bytes, Room room) noexcept override {
    return table_.utf8().Convert(bytes, room, nullptr);
  }

  size_t Decode(Bytes bytes, Batch& batch) noexcept override { return Run(bytes, batch, false); }
  size_t DecodeLast(Bytes bytes, Batch& batch) noexcept override { return Run(bytes, batch, true); }

  size_t Run(Bytes bytes, Batch& batch, bool last) const noexcept {
    if (table_.is_one_to_one()) return OneToOne(bytes, batch);
    size_t at = 0;
    while ((at = Plain(bytes, at, batch)) < bytes.size()) {
      const auto [entry, length] = FirstOf(bytes.subspan(at), last);
      if (length == 0) break;
      const bool is_two = (entry & CodeTable::kTwoPoints) != 0;
      if (is_two) batch.Add(entry >> 16 & 0xff, at);
      batch.Add(is_two ? entry & 0xffff : entry, at);
      at += length;
    }
    return at;
  }

  size_t OneToOne(Bytes bytes, Batch& batch) const noexcept {
    const size_t first = std::exchange(batch.size, batch.size + bytes.size());
    for (size_t at = 0; at < bytes.size(); ++at) batch.points[first + at] = table_.First(bytes[at]);
    const auto offsets = std::span(batch.offsets).subspan(first, bytes.size());
    std::iota(offsets.begin(), offsets.end(), uint16_t{0});
    return bytes.size();
  }

  // A quicker way through most of any text: one or two bytes that stand for one code point. Returns
  // where it stopped.
  size_t Plain(Bytes bytes, size_t at, Batch& batch) const noexcept {
    size_t count = batch.size;
    for (; at + 1 < bytes.size(); ++at, ++count) {
      uint32_t entry = table_.First(bytes[at]);
      batch.offsets[count] = static_cast<uint16_t>(at);
      if (entry >= kInvalidMark) {
        if ((entry & CodeTable::kNode) == 0) break;
        const uint32_t pair = table_.Next(entry, bytes[at + 1]);
        entry = pair == kInvalidMark ? table_.Next(entry, CodeTable::kAlone) : pair;
        if (entry >= kInvalidMark) break;
        if (pair != kInvalidMark) ++at;
      }
      batch.points[count] = entry;
    }
    batch.size = count;
    return at;
  }

  [[nodiscard]] Character FirstOf(Bytes bytes, bool last) const noexcept {
    uint32_t entry = table_.First(bytes[0]);
    size_t length = 1;
    for (; (entry & CodeTable::kNode) != 0; ++length) {
      const uint32_t alone = table_.Next(entry, CodeTable::kAlone);
      if (length == bytes.size()) return {alone, last && alone != kInvalidMark ? length : 0};
      entry = table_.Next(entry, bytes[length]);
      if (entry == CodeTable::kFourBytes) return FourBytes(bytes);
      // ASCII that cuts a sequence short is a character of its own, perhaps a quote.
      if (entry == kInvalidMark && (alone != kInvalidMark || bytes[length] < 0x80)) {
        return {alone, length};
      }
    }
    return {entry, length};
  }

  [[nodiscard]] Character FourBytes(Bytes bytes) const noexcept {
    const bool third_is_wrong = bytes.size() > 2 && (bytes[2] < 0x81 || bytes[2] == 0xff);
    if (third_is_wrong || (bytes.size() > 3 && !IsDigit(bytes[3]))) return {kInvalidMark, 1};
    return bytes.size() < 4 ? Character() : Character{table_.FourBytes(bytes), 4};
  }

  CodeTable& table_;
};

// Stands for encodings that are unsafe to guess at: any text is one error.
class ReplacementDecoder final : public Decoder {
  size_t Decode(Bytes bytes, Batch& batch) noexcept override {
    if (!bytes.empty() && !std::exchange(refused_, true)) batch.Add(kInvalidMark, 0);
    return bytes.size();
  }
  void Finish(Batch& /*batch*/) noexcept override { refused_ = false; }

  bool refused_ = false;
};

// The bytes from 0x80 are private characters from U+F780.
class UserDefinedEncoder final : public Encoder {
  Step Encode(std::span<const char32_t> points, Room room) noexcept override {
    size_t count = 0;
    for (const char32_t point : points) {
      if (point >= 0x80 && point >> 7 != 0xf780 >> 7) break;
      if (count == room.size()) return {count, count, true};
      room[count++] = static_cast<uint8_t>(point);
    }
    return {count, count};
  }
};

}  // namespace

std::unique_ptr<Decoder> MakeWebDecoder(const std::string& name) {
  if (name == "REPLACEMENT") return std::make_unique<ReplacementDecoder>();
  CodeTable* table = CodeTable::Find(name);
  if (table == nullptr) return nullptr;
  if (name == "ISO-2022-JP") return MakeIso2022JpDecoder(*table);
  if (name == "HZ-GB-2312") return MakeHzDecoder(*table);
  return std::make_unique<TableDecoder>(*table);
}

std::unique_ptr<Encoder> MakeWebEncoder(const std::string& name) {
  if (name == "X-USER-DEFINED") return std::make_unique<UserDefinedEncoder>();
  return name == "HZ-GB-2312" ? MakeHzEncoder(MakeEncoder("GB2312")) : nullptr;
}

}  // namespace nbb::text
