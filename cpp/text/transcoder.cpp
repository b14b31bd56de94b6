#include "text/transcoder.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <string_view>
#include <utility>

#include "core/error.h"
#include "text/code_table.h"
#include "text/table_encoder.h"

namespace nbb::text {
namespace {

using namespace std::string_view_literals;

struct Unicode {
  std::string_view name;
  UnicodeForm form;
  std::string_view mark;
};

// UTF-32LE comes before UTF-16LE, whose mark its own begins with.
constexpr std::array kUnicodes{Unicode{"UTF-8", {1, false}, "\xef\xbb\xbf"sv},
                               Unicode{"UTF-32LE", {4, false}, "\xff\xfe\0\0"sv},
                               Unicode{"UTF-32BE", {4, true}, "\0\0\xfe\xff"sv},
                               Unicode{"UTF-16LE", {2, false}, "\xff\xfe"sv},
                               Unicode{"UTF-16BE", {2, true}, "\xfe\xff"sv}};

constexpr char32_t kByteOrderMark = 0xfeff;
constexpr char32_t kReplacement = 0xfffd;

// No character or escape sequence is longer.
constexpr size_t kMaxCarry = 16;

bool HasNoOrder(const std::string& name) { return name == "UTF-16" || name == "UTF-32"; }

std::optional<UnicodeForm> FormOf(const std::string& name) {
  const auto* found =
      std::ranges::find(kUnicodes, HasNoOrder(name) ? name + "LE" : name, &Unicode::name);
  return found != kUnicodes.end() ? std::optional(found->form) : std::nullopt;
}

}  // namespace

bool Transcoder::Supports(const std::string& name) {
  return FormOf(name) || MakeWebEncoder(name) || (MakeDecoder(name) && MakeEncoder(name)) ||
         MakeTableEncoder(name);
}

Transcoder::Transcoder(Options options)
    : options_(std::move(options)), source_form_(FormOf(options_.from)) {
  const std::optional<UnicodeForm> target_form = FormOf(options_.to);
  target_is_unicode_ = target_form.has_value();
  declared_ = source_form_ ? MakeDecoder(*source_form_) : MakeWebDecoder(options_.from);
  if (!declared_) declared_ = MakeDecoder(options_.from);
  encoder_ = target_form ? MakeEncoder(*target_form) : MakeWebEncoder(options_.to);
  if (!encoder_) encoder_ = MakeEncoder(options_.to);
  if (!encoder_) encoder_ = MakeTableEncoder(options_.to);
  if (!declared_ || !encoder_) {
    throw core::Error(core::kLimit, "the C library has no memory or descriptor for a converter",
                      core::kMemory);
  }
  carry_.reserve(kMaxCarry);
}

Transcoder::Progress Transcoder::Run(Bytes source, Room room, bool last) try {
  const uint64_t start = state_.reported;
  const uint64_t end = start + source.size();
  const bool target_is_utf8 = options_.to == "UTF-8";
  const bool is_new = state_.fed == 0;
  size_t written = 0;
  bool done = false;
  while (Drain(room, written)) {
    if (state_.fed < end && target_is_utf8 && state_.decoder != nullptr && carry_.empty()) {
      const Decoder::Shortcut step =
          state_.decoder->ToUtf8(source.subspan(state_.fed - start), room.subspan(written));
      state_.fed += step.read;
      written += step.written;
    }
    if (state_.fed < end) {
      // Little enough that it will fit, so that what is read is also written.
      size_t size = std::clamp<size_t>((room.size() - written) / 8, 1, Batch::kMaxSource);
      const bool needs_offsets = options_.on_invalid == OnInvalid::kThrow && !target_is_unicode_;
      if (state_.decoder == nullptr || !carry_.empty() ||
          (needs_offsets && !state_.decoder->has_offsets())) {
        size = 1;
      }
      Feed(source.subspan(state_.fed - start, std::min<size_t>(size, end - state_.fed)), false);
    } else if (last && !state_.decoded_all) {
      Feed({}, true);
    } else {
      const Encoder::Step step =
          last && state_.started ? encoder_->Finish(room.subspan(written)) : Encoder::Step();
      written += step.written;
      done = !step.full;
      break;
    }
  }
  state_.reported = done ? end : std::clamp(state_.batch_start, start, end);
  const Progress progress{state_.reported - start, written, done};
  // With no room for its first character, a text has not begun.
  if (done ? last : is_new && progress.read + written == 0) Reset();
  return progress;
} catch (...) {
  Reset();
  throw;
}

// Decodes into the batch, which is empty. With a carry, `bytes` is one byte at most.
void Transcoder::Feed(Bytes bytes, bool last) {
  const bool carried = state_.decoder == nullptr || !carry_.empty();
  state_.fed += bytes.size();
  if (carried) carry_.insert(carry_.end(), bytes.begin(), bytes.end());
  if (state_.decoder == nullptr && !ChooseDecoder(last)) return;
  if (carried) bytes = carry_;

  state_.batch_start = state_.fed - bytes.size();
  const size_t used =
      last ? state_.decoder->DecodeLast(bytes, batch_) : state_.decoder->Decode(bytes, batch_);
  if (carried) {
    carry_.erase(carry_.begin(), carry_.begin() + static_cast<ptrdiff_t>(used));
  } else if (bytes.size() - used < kMaxCarry) {
    carry_.assign(bytes.begin() + static_cast<ptrdiff_t>(used), bytes.end());
  } else {
    state_.fed -= bytes.size() - used - 1;  // The batch is full. The rest comes again.
    carry_.assign(1, bytes[used]);
  }
  if (last) state_.decoder->Finish(batch_);
  if (carry_.size() >= (last ? 1 : kMaxCarry)) {
    batch_.Add(last ? kCutOffMark : kInvalidMark, used);
    carry_.clear();
  }
  state_.decoded_all = last;
}

// False while the bytes so far could still become a byte-order mark.
bool Transcoder::ChooseDecoder(bool last) {
  const std::string_view seen(reinterpret_cast<const char*>(carry_.data()), carry_.size());
  for (const auto& [name, form, mark] : kUnicodes) {
    // In UTF-16, the mark of UTF-32LE is its own and then a NUL.
    const size_t unit = source_form_ ? source_form_->unit : 0;
    const bool may_override = options_.bom == Bom::kDetect && (unit != 2 || form.unit != 4);
    if (unit != form.unit && !may_override) continue;
    if (seen.starts_with(mark)) {
      marked_ = MakeDecoder(form);
      state_.decoder = marked_.get();
      state_.marked_as = name;
      if (options_.bom != Bom::kKeep)
        carry_.erase(carry_.begin(), carry_.begin() + std::ssize(mark));
      return true;
    }
    if (!last && mark.starts_with(seen)) return false;
  }
  state_.decoder = declared_.get();
  return true;
}

// Encodes the rest of the batch, and empties it. False when the room is full first.
bool Transcoder::Drain(Room room, size_t& written) {
  const auto encode = [&](std::span<const char32_t> points) {
    const Encoder::Step step = encoder_->Encode(points, room.subspan(written));
    written += step.written;
    return step;
  };
  if (!state_.started && batch_.size > 0) {
    const bool needs_mark = HasNoOrder(options_.to) && batch_.points[0] != kByteOrderMark;
    if (needs_mark && encode({&kByteOrderMark, 1}).full) return false;
    state_.started = true;
  }
  for (size_t& at = state_.encoded; at < batch_.size;) {
    const Encoder::Step step = encode(std::span(batch_.points).subspan(at, batch_.size - at));
    at += step.read;
    if (step.full) return false;
    if (at == batch_.size) break;
    if (options_.on_invalid == OnInvalid::kThrow) Refuse(at);
    char32_t& point = batch_.points[at];
    if (options_.on_invalid == OnInvalid::kSkip || point == '?') {
      ++at;
    } else {
      point = point >= kInvalidMark ? kReplacement : '?';
    }
  }
  batch_.size = state_.encoded = 0;
  return true;
}

void Transcoder::Refuse(size_t index) const {
  const uint64_t offset = state_.batch_start + batch_.offsets[index];
  const char32_t point = batch_.points[index];
  const std::string from(state_.marked_as.empty() ? options_.from : state_.marked_as);
  if (point == kInvalidMark) throw Malformed(Malformed::kInvalid, offset, "invalid " + from);
  if (point == kCutOffMark) {
    throw Malformed(Malformed::kIncomplete, offset, "the " + from + " is cut off in the character");
  }
  std::array<char, 16> name{};
  static_cast<void>(
      std::snprintf(name.data(), name.size(), "U+%04X", static_cast<unsigned>(point)));
  throw Malformed(Malformed::kUnmappable, offset, options_.to + " lacks the " + name.data());
}

void Transcoder::Reset() noexcept {
  batch_.size = 0;
  declared_->Finish(batch_);
  encoder_->Reset();
  batch_.size = 0;
  carry_.clear();
  state_ = {};
}

}  // namespace nbb::text
