#include "text/table_encoder.h"

#include <algorithm>
#include <array>
#include <bit>
#include <map>
#include <mutex>
#include <queue>
#include <string_view>
#include <utility>
#include <vector>

#include "text/code_table.h"
#include "text/shifting.h"

namespace nbb::text {
namespace {

// A character's bytes as a big-endian number. Only that of U+0000 is 0.
using Code = uint32_t;

struct CodeRange {
  std::string_view encoding;
  Code first;
  Code last;
};

// A table reads the larger encoding of the web. These are its codes that the strict one lacks, and
// its second codes for a character that would otherwise be taken first.
constexpr auto kLeftOut = std::to_array<CodeRange>({
    {"BIG5", 0x8100, 0xa0ff},       {"BIG5", 0xa2cc, 0xa2cc},       {"BIG5", 0xa2ce, 0xa2ce},
    {"BIG5", 0xa3c0, 0xa3e0},       {"BIG5", 0xc6a1, 0xc8fe},       {"BIG5", 0xfa00, 0xffff},
    {"BIG5-HKSCS", 0xa2cc, 0xa2cc}, {"BIG5-HKSCS", 0xa2ce, 0xa2ce}, {"BIG5-HKSCS", 0xa3c0, 0xa3e1},
    {"CP932", 0xed00, 0xeeff},      {"EUC-JP", 0xad00, 0xadff},     {"EUC-JP", 0xf500, 0xffff},
    {"GB18030", 0x80, 0x80},        {"GB2312", 0xa2a1, 0xa2b0},     {"GB2312", 0xa2e3, 0xa2e4},
    {"GB2312", 0xa6d9, 0xa6ff},     {"GB2312", 0xa8bb, 0xa8c4},     {"GB2312", 0xf800, 0xffff},
    {"GBK", 0xa2e3, 0xa2e3},        {"GBK", 0xa6d9, 0xa6df},        {"GBK", 0xa6ec, 0xa6ed},
    {"GBK", 0xa6f3, 0xa6f3},        {"GBK", 0xa8bc, 0xa8bc},        {"GBK", 0xa8bf, 0xa8bf},
    {"GBK", 0xa989, 0xa995},        {"GBK", 0xfe50, 0xfea0},        {"ISO-8859-11", 0x80, 0x9f},
    {"ISO-8859-9", 0x80, 0x9f},     {"TIS-620", 0x80, 0xa0},
});

bool IsWritten(std::string_view encoding, Code code, char32_t point) noexcept {
  if (code < 0x80) return true;
  const bool is_euc = code > 0xff && code >> 8 > 0xa0 && (code & 0xff) > 0xa0;
  if ((encoding == "EUC-KR" || encoding == "GB2312") && !is_euc) return false;
  if ((encoding == "GBK" || encoding == "GB2312") && point >= 0xe000 && point < 0xf900)
    return false;
  return std::ranges::none_of(kLeftOut, [&](const CodeRange& range) {
    return code >= range.first && code <= range.last && range.encoding == encoding;
  });
}

// GB18030's four-byte sequences count on in these digits.
Code FourByteCode(uint32_t number) noexcept {
  return 0x81308130 + (number / 12600 << 24) + (number / 1260 % 10 << 16) +
         (number / 10 % 126 << 8) + number % 10;
}

void PutBytes(Code code, std::span<uint8_t> into) noexcept {
  for (size_t i = into.size(); i > 0; code >>= 8) into[--i] = static_cast<uint8_t>(code);
}

// The code of each point: its shortest, and of those its lowest.
std::vector<Code> CodesOf(const CodeTable& table, std::string_view encoding) {
  std::vector<Code> codes;
  const auto offer = [&](uint32_t point, Code code) {
    if (point >= kInvalidMark || !IsWritten(encoding, code, point)) return;
    if (point >= codes.size()) codes.resize(point + 1);
    // Hong Kong's additions have the lower codes, also for some characters that Big5 itself has.
    const bool gives_way = encoding == "BIG5-HKSCS" && codes[point] > 0xff && codes[point] < 0xa100;
    if (codes[point] == 0 || gives_way) codes[point] = code;
  };
  std::queue<std::pair<uint32_t, Code>> nodes({{CodeTable::kNode, 0}});
  for (; !nodes.empty(); nodes.pop()) {
    const auto [node, prefix] = nodes.front();
    for (uint32_t byte = 0; byte < CodeTable::kAlone; ++byte) {
      const uint32_t entry = table.Next(node, byte);
      const bool goes_on = (entry & CodeTable::kNode) != 0;
      offer(goes_on ? table.Next(entry, CodeTable::kAlone) : entry, prefix << 8 | byte);
      if (goes_on) nodes.emplace(entry, prefix << 8 | byte);
    }
  }
  constexpr uint32_t kFourByteCodesInBmp = 39420;
  for (uint32_t number = 0; encoding == "GB18030" && number < kFourByteCodesInBmp; ++number) {
    std::array<uint8_t, 4> bytes{};
    PutBytes(FourByteCode(number), bytes);
    offer(table.FourBytes(bytes), FourByteCode(number));
  }
  return codes;
}

// Made once and never destroyed, as the tables are.
const std::vector<Code>& SharedCodesOf(const CodeTable& table, const std::string& encoding) {
  struct Shared {
    std::mutex mutex;
    std::map<std::string, std::vector<Code>> by_name;
  };
  static auto* const shared = new Shared;
  const std::lock_guard lock(shared->mutex);
  std::vector<Code>& codes = shared->by_name[encoding];
  if (codes.empty()) codes = CodesOf(table, encoding);
  return codes;
}

class TableEncoder final : public Encoder {
 public:
  TableEncoder(const CodeTable& table, const std::string& encoding)
      : codes_(SharedCodesOf(table, encoding)), has_all_planes_(encoding == "GB18030") {}

 private:
  Step Encode(std::span<const char32_t> points, Room room) noexcept override {
    Step done;
    for (const char32_t point : points) {
      const Code code = CodeFor(point);
      if (code == 0 && point != 0) break;
      const size_t length = (std::bit_width(code | 1) + 7U) / 8;
      done.full = length > room.size() - done.written;
      if (done.full) break;
      PutBytes(code, room.subspan(done.written, length));
      done = {done.read + 1, done.written + length};
    }
    return done;
  }

  [[nodiscard]] Code CodeFor(char32_t point) const noexcept {
    if (point < codes_.size() && codes_[point] != 0) return codes_[point];
    constexpr uint32_t kFirstPastBmp = 189000;
    const bool counts_on = has_all_planes_ && point >= 0x10000 && point < kInvalidMark;
    return counts_on ? FourByteCode(kFirstPastBmp + point - 0x10000) : 0;
  }

  const std::vector<Code>& codes_;
  bool has_all_planes_;
};

}  // namespace

std::unique_ptr<Encoder> MakeTableEncoder(const std::string& name) {
  const CodeTable* table = CodeTable::Find(name);
  if (table == nullptr) return nullptr;
  if (name == "HZ-GB-2312") return MakeHzEncoder(std::make_unique<TableEncoder>(*table, "GB2312"));
  if (name == "ISO-2022-JP")
    return MakeIso2022JpEncoder(std::make_unique<TableEncoder>(*table, "EUC-JP"));
  return std::make_unique<TableEncoder>(*table, name);
}

}  // namespace nbb::text
