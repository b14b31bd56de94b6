// The transcoder: the same result however the source and the room are cut, and between forms of
// Unicode the result of a model.

#include <algorithm>
#include <array>
#include <fstream>
#include <iterator>
#include <string>
#include <utility>

#include "fuzz.h"
#include "text/code_table.h"
#include "text/transcoder.h"
#include "unicode_model.h"

namespace nbb::fuzz {
namespace {

using text::Malformed;
using text::Transcoder;
using Bom = Transcoder::Bom;
using OnInvalid = Transcoder::OnInvalid;

constexpr std::array kUnicode{"UTF-8",    "UTF-16LE", "UTF-16BE", "UTF-32LE",
                              "UTF-32BE", "UTF-16",   "UTF-32"};
// Single bytes, pairs, longer sequences, shift states, and letters that wait for an accent.
constexpr std::array kLegacy{"ASCII",         "CP1251", "CP932",       "EUC-JP",      "GB18030",
                             "BIG5-HKSCS",    "CP1258", "ISO-2022-JP", "ISO-2022-KR", "UTF-7",
                             "IBM930",        "CP949",  "CP1255",      "HZ-GB-2312",  "EUC-TW",
                             "ISO-2022-JP-2", "UHC"};
// Those that have a table, and its file. The others come from the C library.
constexpr std::array<std::pair<const char*, const char*>, 10> kTables{{{"CP1251", "windows-1251"},
                                                                       {"CP1255", "windows-1255"},
                                                                       {"CP1258", "windows-1258"},
                                                                       {"CP932", "shift_jis"},
                                                                       {"EUC-JP", "euc-jp"},
                                                                       {"ISO-2022-JP", "euc-jp"},
                                                                       {"GB18030", "gb18030"},
                                                                       {"HZ-GB-2312", "gb18030"},
                                                                       {"BIG5-HKSCS", "big5"},
                                                                       {"CP949", "euc-kr"}}};

struct Outcome {
  bool operator==(const Outcome&) const = default;

  Buffer bytes;  // none after an error
  std::string reason;
  uint64_t offset = 0;
};

bool IsUnicode(const std::string& name) { return std::ranges::count(kUnicode, name) > 0; }

// In pieces of at most `piece` bytes, into rooms of `room_size`.
Outcome Run(Transcoder& transcoder, Bytes source, size_t piece, size_t room_size) try {
  Outcome outcome;
  Buffer room(room_size);
  for (bool last = false; !last;) {
    Buffer unread = Exact(source.first(std::min(piece, source.size())));
    source = source.subspan(unread.size());
    last = source.empty();
    for (bool done = false; !done;) {
      const Transcoder::Progress step = transcoder.Run(unread, room, last);
      Expect(step.read <= unread.size() && step.written <= room.size(), "it counts within bounds");
      Expect(step.done || step.read + step.written > 0, "16 bytes have room for a character");
      Append(outcome.bytes, Bytes(room).first(step.written));
      unread = Exact(Bytes(unread).subspan(step.read));
      done = step.done;
    }
    Expect(unread.empty(), "it is done only when all is read");
  }
  return outcome;
} catch (const Malformed& error) {
  return {{}, error.reason(), error.offset()};
}

Outcome RunWhole(const Transcoder::Options& options, Bytes source) {
  Transcoder transcoder(options);
  return Run(transcoder, source, SIZE_MAX, source.size() * 16 + 64);
}

std::string WithOrder(const std::string& name) { return name.size() == 6 ? name + "LE" : name; }

// The form that the source is in, and the size of the mark that says so.
std::pair<std::string, size_t> FormOf(const Transcoder::Options& options, Bytes source) {
  for (const std::string form : {"UTF-8", "UTF-32LE", "UTF-32BE", "UTF-16LE", "UTF-16BE"}) {
    const bool is_own = form.substr(0, 6) == options.from.substr(0, 6);
    const bool is_ambiguous = options.from.starts_with("UTF-16") && form.starts_with("UTF-32");
    if (!is_own && (options.bom != Bom::kDetect || is_ambiguous)) continue;
    Buffer mark;
    PutPoint(0xfeff, form, mark);
    if (std::ranges::mismatch(mark, source).in1 == mark.end()) return {form, mark.size()};
  }
  return {WithOrder(options.from), 0};
}

Outcome Model(const Transcoder::Options& options, Bytes source) {
  using enum Character::Kind;
  const auto [from, mark_size] = FormOf(options, source);
  const std::string to = WithOrder(options.to);
  Outcome outcome;
  const size_t start = options.bom == Bom::kKeep ? 0 : mark_size;
  for (size_t at = start; at < source.size();) {
    const auto [kind, length, point] = FirstOf(source.subspan(at), from);
    if (kind != kValid && options.on_invalid == OnInvalid::kThrow) {
      return {{}, kind == kCutOff ? Malformed::kIncomplete : Malformed::kInvalid, at};
    }
    if (at == start && to != options.to && point != 0xfeff) PutPoint(0xfeff, to, outcome.bytes);
    if (kind == kValid || options.on_invalid == OnInvalid::kReplace) {
      PutPoint(point, to, outcome.bytes);
    }
    at += length;
  }
  return outcome;
}

void Check(FuzzedDataProvider input) {
  const auto pick = [&] {
    return input.ConsumeBool() ? input.PickValueInArray(kLegacy) : input.PickValueInArray(kUnicode);
  };
  const Transcoder::Options options{pick(), pick(),
                                    static_cast<OnInvalid>(input.ConsumeIntegralInRange(0, 2)),
                                    static_cast<Bom>(input.ConsumeIntegralInRange(0, 2))};
  const auto piece = input.ConsumeIntegralInRange<size_t>(1, 32);
  const auto room = input.ConsumeIntegralInRange<size_t>(16, 271);
  // A few inputs become longer than a batch.
  const int copies = input.ConsumeIntegral<uint8_t>() == 'x' ? 40 : 1;
  const Buffer once = input.ConsumeRemainingBytes<uint8_t>();
  Buffer source;
  for (int i = 0; i < copies && source.size() < 3000; ++i) Append(source, once);

  Transcoder transcoder(options);
  const Outcome whole = Run(transcoder, source, SIZE_MAX, source.size() * 16 + 64);
  Expect(whole.offset <= source.size(), "an error lies within the source");
  Expect(whole.reason.empty() || options.on_invalid == OnInvalid::kThrow, "only 'throw' throws");
  // With the same transcoder, which must have forgotten the first text.
  const Outcome cut = Run(transcoder, source, piece, room);
  if (cut != whole) {
    std::fprintf(stderr, "From %s to %s, onInvalid %d, in pieces of %zu and rooms of %zu\n",
                 options.from.c_str(), options.to.c_str(), static_cast<int>(options.on_invalid),
                 piece, room);
  }
  Expect(cut == whole, "the pieces do not matter");

  if (!IsUnicode(options.to)) return;
  if (IsUnicode(options.from)) Expect(whole == Model(options, source), "it does as the model does");
  const Transcoder::Options check{options.to, "UTF-8", OnInvalid::kThrow, Bom::kKeep};
  Expect(Model(check, whole.bytes).reason.empty(), "it writes valid Unicode");
  if (options.to != "UTF-8" || IsUnicode(options.from) || !whole.reason.empty()) return;
  // UTF-8 has a shortcut, which UTF-32 has not.
  const Outcome wide =
      RunWhole({options.from, "UTF-32BE", options.on_invalid, options.bom}, source);
  Expect(Model({"UTF-8", "UTF-32BE", OnInvalid::kThrow, Bom::kKeep}, whole.bytes) == wide,
         "the table of UTF-8 says what the decoder does");
}

}  // namespace
}  // namespace nbb::fuzz

// The converters stay open, or the C library would load and unload a module for most inputs.
extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  for (const auto& [name, table] : nbb::fuzz::kTables) {
    std::ifstream file(std::string("dist/text/tables/") + table + ".bin", std::ios::binary);
    nbb::fuzz::Expect(file.good(), "npm run build has made the tables");
    nbb::text::CodeTable::Add(name, nbb::fuzz::Buffer(std::istreambuf_iterator(file), {}));
  }
  static std::vector<nbb::text::Transcoder> kept;
  kept.reserve(nbb::fuzz::kLegacy.size());
  for (const char* name : nbb::fuzz::kLegacy) {
    kept.emplace_back(nbb::text::Transcoder::Options{name, name});
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  nbb::fuzz::Check({data, size});
  return 0;
}
