// Every other encoding, through the C library.

#include <algorithm>
#include <array>
#include <optional>

#include "platform/iconv.h"
#include "text/charset.h"
#include "text/utf8_table.h"

namespace nbb::text {
namespace {

using platform::Iconv;
using Stop = Iconv::Stop;

// Whether it keeps a letter back in case an accent follows, as for Vietnamese, Hebrew and Tamil.
bool HoldsLetters(Iconv& decoder) noexcept {
  return std::ranges::any_of(std::array{'a', '\xe0', '\xa6'}, [&](char letter) {
    std::array<std::byte, 16> room{};
    decoder.Convert(std::as_bytes(std::span(&letter, 1)), room);
    return decoder.Flush(room).written > 0;
  });
}

// The length of a sequence up to ASCII that cut it short. That is a character of its own, perhaps a
// quote or a line break. Until a sequence is `whole`, a digit may be part of it, as in GB18030.
size_t BeforeAscii(Bytes sequence, bool whole) noexcept {
  const auto cuts = [&](uint8_t byte) {
    return sequence[0] >= 0x80 ? byte < 0x80 && (whole || !IsDigit(byte)) : whole && byte <= ' ';
  };
  return static_cast<size_t>(std::ranges::find_if(sequence.subspan(1), cuts) - sequence.begin());
}

class LegacyDecoder final : public Decoder {
 public:
  explicit LegacyDecoder(const std::string& name)
      : iconv_(name, Iconv::Direction::kDecode),
        table_(iconv_ ? Utf8Table::Of(name, iconv_) : nullptr),
        holds_letters_(iconv_ && table_ == nullptr && HoldsLetters(iconv_)) {
    if (table_ != nullptr ? table_->is_multibyte() : name.find("2022") != std::string::npos) {
      scout_.emplace(name, Iconv::Direction::kDecode);
    }
  }

  [[nodiscard]] bool is_open() const noexcept { return iconv_ && (!scout_ || *scout_); }

 private:
  Shortcut ToUtf8(Bytes bytes, Room room) noexcept override {
    return table_ != nullptr ? table_->Convert(bytes, room, &iconv_) : Shortcut();
  }

  size_t Decode(Bytes bytes, Batch& batch) noexcept override {
    for (size_t at = 0;;) {
      const Iconv::Step step = Convert(bytes.subspan(at), at, batch);
      const Bytes taken = bytes.subspan(at, step.read);
      at += step.read;
      const Bytes rest = bytes.subspan(at);
      if (batch.size + 16 > Batch::kCapacity) return at;
      if (step.stop == Stop::kInvalid) {
        if (const size_t length = InvalidAtEnd(taken, batch)) {
          batch.Add(kInvalidMark, at - length);
        } else {
          at += Skip(rest, at, batch);
        }
      } else if (step.stop == Stop::kIncomplete && !rest.empty() &&
                 BeforeAscii(rest, false) < rest.size()) {
        batch.Add(kInvalidMark, at);
        at += BeforeAscii(rest, true);
      } else {
        return at;
      }
    }
  }

  // glibc's CP949 reports one sequence only when it is past it, which looks like an error in the
  // next. With no shift state, asking again tells the two apart. Returns its length, or 0.
  size_t InvalidAtEnd(Bytes taken, Batch& batch) noexcept {
    const auto again = [&](Bytes part) {
      return iconv_.Convert(std::as_bytes(part), RoomIn(batch));
    };
    if (table_ == nullptr || again(taken).stop != Stop::kInvalid) return 0;
    return taken.size() - again(taken.first(taken.size() - 1)).read;
  }

  // Marks the invalid sequence that `bytes` starts with, and returns its length. iconv does not
  // tell that, but it says "incomplete" for every shorter part.
  size_t Skip(Bytes bytes, size_t offset, Batch& batch) noexcept {
    if (holds_letters_) Finish(batch);
    batch.Add(kInvalidMark, offset);
    for (size_t length = 1; length <= bytes.size(); ++length) {
      const Iconv::Step step = Convert(bytes.first(length), offset, batch);
      // A few of glibc's decoders report a sequence when they are past it. This is what follows.
      if (step.read > 0 && step.stop == Stop::kInvalid) batch.Add(kInvalidMark, offset);
      if (step.read > 0) return step.read;
      if (step.stop == Stop::kInvalid) return BeforeAscii(bytes.first(length), true);
    }
    return 0;
  }

  void Finish(Batch& batch) noexcept override {
    const size_t first = batch.size;
    batch.size += iconv_.Flush(RoomIn(batch)).written / sizeof(char32_t);
    std::fill(&batch.offsets[first], &batch.offsets[batch.size], 0);
    iconv_.Reset();
  }

  [[nodiscard]] bool has_offsets() const noexcept override { return false; }

  // It leaves a place for a mark after each byte.
  static std::span<std::byte> RoomIn(Batch& batch, size_t bytes = 0) noexcept {
    const auto free = std::span(batch.points).subspan(batch.size);
    return std::as_writable_bytes(free.first(free.size() - std::min(free.size(), bytes + 2)));
  }

  Iconv::Step Convert(Bytes bytes, size_t offset, Batch& batch) noexcept {
    const Iconv::Step step = iconv_.Convert(std::as_bytes(bytes), RoomIn(batch, bytes.size()));
    const size_t count = step.written / sizeof(char32_t);
    std::fill_n(&batch.offsets[batch.size], count, static_cast<uint16_t>(offset));
    // Some decoders let surrogates through, and values past Unicode's end.
    for (char32_t& point : std::span(batch.points).subspan(batch.size, count)) {
      point = IsSurrogate(point) || point > kInvalidMark ? kInvalidMark : point;
    }
    if (scout_) MarkStrayControls(*scout_, bytes.first(step.read), count, batch);
    batch.size += count;
    return step;
  }

  // iconv lets an escape that it does not know through as text, and likewise a lead byte of some
  // larger encoding as a control. `bytes` gave the `count` points that follow those of `batch`.
  void MarkStrayControls(Iconv& scout, Bytes bytes, size_t count, Batch& batch) const noexcept {
    size_t at = 0;
    for (size_t i = batch.size; i < batch.size + count; ++i) {
      const char32_t point = batch.points[i];
      const bool is_shift = point == kEscape || point == kShiftOut || point == kShiftIn;
      if (table_ != nullptr ? point < 0x80 || point >= 0xa0 : !is_shift) continue;
      at = table_ != nullptr ? NextControl(scout, bytes, at) : NextShift(scout, bytes, at, point);
      if (at == bytes.size()) return;
      batch.points[i] = kInvalidMark;
      batch.offsets[i] += static_cast<uint16_t>(at++);
    }
  }

  // Both give the offset of the next byte that comes out as itself, or the size.
  static size_t NextControl(Iconv& scout, Bytes bytes, size_t at) noexcept {
    while (at < bytes.size()) {
      std::array<char32_t, 2> points{};
      Iconv::Step step;
      for (size_t length = 1; step.read == 0 && at + length <= bytes.size(); ++length) {
        step = Probe(scout, bytes.subspan(at, length), points);
      }
      if (points[0] >= 0x80 && points[0] < 0xa0) return at;
      at += std::max<size_t>(step.read, 1);
    }
    return at;
  }

  static size_t NextShift(Iconv& scout, Bytes bytes, size_t at, char32_t shift) noexcept {
    for (; at < bytes.size(); ++at) {
      if (bytes[at] != shift) continue;
      // Padded, since iconv waits for a whole escape's length before it says anything.
      std::array<uint8_t, 4> sequence{' ', ' ', ' ', ' '};
      std::copy_n(&bytes[at], std::min(sequence.size(), bytes.size() - at), sequence.begin());
      std::array<char32_t, 2> points{};
      Probe(scout, sequence, points);
      if (points[0] == shift) break;
    }
    return at;
  }

  static Iconv::Step Probe(Iconv& scout, Bytes bytes, std::span<char32_t> points) noexcept {
    scout.Reset();
    return scout.Convert(std::as_bytes(bytes), std::as_writable_bytes(points));
  }

  Iconv iconv_;
  Utf8Table* table_;
  bool holds_letters_;
  std::optional<Iconv> scout_;  // a second decoder, where controls may be stray
};

class LegacyEncoder final : public Encoder {
 public:
  explicit LegacyEncoder(const std::string& name) : iconv_(name, Iconv::Direction::kEncode) {}

  [[nodiscard]] bool is_open() const noexcept { return static_cast<bool>(iconv_); }

 private:
  // glibc drops a tag character that the target lacks, with no error. So those go one at a time.
  static constexpr char32_t kFirstTag = 0xe0000;
  // Keeps the look ahead for them short, where every character is an error.
  static constexpr size_t kRun = 64;

  // The most that one character takes, with its escapes. iconv is never given less room than that
  // for each: some of its encoders change their state, or write on, when they run out.
  static constexpr size_t kMaxLength = 16;

  Step Encode(std::span<const char32_t> points, Room room) noexcept override {
    Step done;
    while (done.read < points.size() && points[done.read] < kInvalidMark) {
      const Room left = room.subspan(done.written);
      auto run = points.subspan(done.read);
      run = run.first(std::min({run.size(), kRun, held_ ? 0 : left.size() / kMaxLength}));
      run = {run.begin(),
             std::ranges::find_if(run, [](char32_t point) { return point >= kFirstTag; })};
      const Step step = run.empty() ? EncodeOne(points[done.read], left) : EncodeAll(run, left);
      done = {done.read + step.read, done.written + step.written, step.full};
      if (step.read < std::max<size_t>(run.size(), 1)) break;
    }
    return done;
  }

  Step EncodeAll(std::span<const char32_t> points, Room room) noexcept {
    const Iconv::Step step = iconv_.Convert(std::as_bytes(points), std::as_writable_bytes(room));
    return {step.read / sizeof(char32_t), step.written};
  }

  // If it does not fit, its bytes are held for the next call, which starts with the same point.
  Step EncodeOne(char32_t point, Room room) noexcept {
    if (!held_) {
      const Step step = EncodeAll({&point, 1}, staged_);
      // One that is refused may still have pushed out an earlier one, which waited for an accent.
      held_ = point >= kFirstTag && step.written == 0 ? Step() : step;
    }
    return Release(*held_, room);
  }

  Step Finish(Room room) noexcept override {
    if (!held_) held_ = Step{0, iconv_.Flush(std::as_writable_bytes(std::span(staged_))).written};
    return Release(*held_, room);
  }

  Step Release(Step held, Room room) noexcept {
    if (held.written > room.size()) return {0, 0, true};
    std::copy_n(staged_.begin(), held.written, room.begin());
    held_.reset();
    return held;
  }

  void Reset() noexcept override {
    iconv_.Reset();
    held_.reset();
  }

  Iconv iconv_;
  std::array<uint8_t, kMaxLength> staged_{};
  std::optional<Step> held_;
};

template <typename Half>
std::unique_ptr<Half> Open(const std::string& name) {
  auto half = std::make_unique<Half>(name);
  return half->is_open() ? std::move(half) : nullptr;
}

}  // namespace

std::unique_ptr<Decoder> MakeDecoder(const std::string& iconv_name) {
  return Open<LegacyDecoder>(iconv_name);
}

std::unique_ptr<Encoder> MakeEncoder(const std::string& iconv_name) {
  return Open<LegacyEncoder>(iconv_name);
}

}  // namespace nbb::text
