// native-byte-buffer/text. A part is three arguments: bytes, and a start and an end within them.

#include <algorithm>
#include <functional>
#include <utility>

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"
#include "binding/opening.h"
#include "core/heap.h"
#include "text/code_table.h"
#include "text/compare.h"
#include "text/formats.h"
#include "text/search.h"
#include "text/transcoder.h"

namespace nbb::binding {
namespace {

using text::Room;

Room AsRoom(std::span<std::byte> bytes) {
  return {reinterpret_cast<uint8_t*>(bytes.data()), bytes.size()};
}

Room ToBytes(Context& context, Napi::Value source) { return AsRoom(ToSource(context, source)); }

Room ToPart(Context& context, const Args& args, size_t index = 0) {
  const std::span<std::byte> all = ToSource(context, args[index]);
  return AsRoom(From(all.first(std::min(all.size(), ToSize(args[index + 2]))), args[index + 1]));
}

// For an offset within the first part.
Napi::Value FromFound(const Args& args, size_t offset) {
  if (offset == text::kNotFound) return Napi::Number::New(args.Env(), -1);
  return FromSize(args.Env(), ToSize(args[1]) + offset);
}

// Makes the first argument the handle of a new vector. The second is the most that it may hold.
Napi::Value Produce(Context& context, const Args& args, size_t size,
                    const std::function<size_t(Room)>& fill) {
  if (size > ToSize(args[1])) {
    throw core::Error::CannotAllocate(size, "that is more than buffer.constants.MAX_LENGTH");
  }
  core::Ref vector = core::MakeVector(size);
  vector->Expose(0, size, false);
  const size_t length = fill(AsRoom({vector->data(), size}));
  return OpenFresh(context, args[0], std::move(vector), length, false);
}

Napi::Value Find(Context& context, const Args& args) {
  text::Finder finder(ToBytes(context, args[3]),
                      {.ignore_case = ToBool(args[4]), .last = ToBool(args[5])});
  return FromFound(args, finder.In(ToPart(context, args)));
}

Napi::Value FindAny(Context& context, const Args& args) {
  return FromFound(args, text::FindAny(ToPart(context, args), ToBytes(context, args[3]),
                                       ToBool(args[4]), ToBool(args[5])));
}

Napi::Value Compare(Context& context, const Args& args) {
  const auto compare = ToBool(args[5]) ? text::CompareNaturally : text::Compare;
  return Napi::Number::New(
      context.env, compare(ToPart(context, args), ToBytes(context, args[3]), ToBool(args[4])));
}

Napi::Value MatchWildcard(Context& context, const Args& args) {
  return Napi::Boolean::New(
      context.env,
      text::MatchWildcard(ToBytes(context, args[0]), ToBytes(context, args[1]), ToBool(args[2])));
}

Napi::Value EndOfQuoted(Context& context, const Args& args) {
  return FromSize(context.env, text::EndOfQuoted(ToBytes(context, args[0]), ToSize(args[1]),
                                                 static_cast<text::Escape>(ToInt(args[2]))));
}

template <uint8_t (*Change)(uint8_t)>
Napi::Value ChangeCase(Context& context, const Args& args) {
  for (uint8_t& byte : ToBytes(context, args[0])) byte = Change(byte);
  return {};
}

Napi::Value Replace(Context& context, const Args& args) {
  const auto run = [&](Room room) {
    text::Sink sink(room);
    text::Replace(ToBytes(context, args[2]), ToBytes(context, args[3]), ToBytes(context, args[4]),
                  ToBool(args[5]), ToSize(args[6]), sink);
    return sink.count();
  };
  return Produce(context, args, run({}), run);
}

Napi::Value Recode(Context& context, const Args& args) {
  const auto format = static_cast<text::Format>(ToInt(args[3]));
  const text::Coder coder = ToBool(args[4]) ? text::DecoderOf(format) : text::EncoderOf(format);
  const text::Bytes from = ToBytes(context, args[2]);
  return Produce(context, args, coder.measure(from),
                 [&](Room room) { return coder.run(from, room); });
}

Napi::Value HasEncoding(Context& context, const Args& args) {
  return Napi::Boolean::New(context.env, text::Transcoder::Supports(args[0].As<Napi::String>()));
}

Napi::Value AddCodeTable(Context& context, const Args& args) {
  text::CodeTable::Add(args[0].As<Napi::String>(), ToBytes(context, args[1]));
  return {};
}

void TranscoderCollected(Context& context, uint64_t id) { context.transcoders.Erase(id); }

Napi::Value OpenTranscoder(Context& context, const Args& args) {
  using text::Transcoder;
  const Transcoder::Options options{args[1].As<Napi::String>(), args[2].As<Napi::String>(),
                                    static_cast<Transcoder::OnInvalid>(ToInt(args[3])),
                                    static_cast<Transcoder::Bom>(ToInt(args[4]))};
  return FromSize(context.env,
                  context.transcoders.Open<TranscoderCollected>(args[0], context.env, options).id);
}

Napi::Value CloseTranscoder(Context& context, const Args& args) {
  context.transcoders.Erase(ToSize(args[0]));
  return {};
}

Napi::Value Transcode(Context& context, const Args& args) {
  const text::Bytes source = ToPart(context, args);
  const Room room = ToPart(context, args, 3);
  const std::less<> before;
  if (!source.empty() && !room.empty() && before(source.data(), room.data() + room.size()) &&
      before(room.data(), source.data() + source.size())) {
    throw core::Error(core::kUnsupported, "the source and the target must not overlap");
  }
  const auto [read, written, done] =
      context.transcoders.Get(args[6]).transcoder.Run(source, room, ToBool(args[7]));
  Napi::Object result = Napi::Object::New(context.env);
  result.Set("read", FromSize(context.env, read));
  result.Set("written", FromSize(context.env, written));
  result.Set("done", done);
  return result;
}

template <Napi::Value (*Function)(Context&, const Args&)>
Napi::Value Located(Context& context, const Args& args) {
  try {
    return Function(context, args);
  } catch (const text::Malformed& malformed) {
    const Napi::Error error = Napi::Error::New(context.env, malformed.what());
    error.Value().Set("code", "ERR_NBB_ENCODING");
    error.Value().Set("reason", malformed.reason());
    error.Value().Set("offset", FromSize(context.env, malformed.offset()));
    throw Napi::Error(error);
  }
}

}  // namespace

void DefineText(Napi::Object exports) {
  Define<Find>(exports, "find");
  Define<FindAny>(exports, "findAny");
  Define<Compare>(exports, "compare");
  Define<Located<MatchWildcard>>(exports, "matchWildcard");
  Define<Located<EndOfQuoted>>(exports, "endOfQuoted");
  Define<ChangeCase<text::ToLower>>(exports, "toLowerCase");
  Define<ChangeCase<text::ToUpper>>(exports, "toUpperCase");
  Define<Replace>(exports, "replace");
  Define<Located<Recode>>(exports, "recode");
  Define<HasEncoding>(exports, "hasEncoding");
  Define<AddCodeTable>(exports, "addCodeTable");
  Define<OpenTranscoder>(exports, "openTranscoder");
  Define<CloseTranscoder>(exports, "closeTranscoder");
  Define<Located<Transcode>>(exports, "transcode");
}

}  // namespace nbb::binding
