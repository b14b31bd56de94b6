// FrameRing.

#include <memory>
#include <utility>

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"
#include "binding/opening.h"

namespace nbb::binding {
namespace {

using core::Ring;

// A reader that waits keeps its thread alive, unless nobody else could ever write.
void Reconsider(RingHandle& ring) noexcept {
  ring.alive.Set(ring.waiting && ring.port.may_be_woken());
}

void Woken(Context& context, uint64_t id) {
  RingHandle* ring = context.rings.Find(id);
  if (ring == nullptr) return;
  ring->port.ReplaceStuckSlots();
  context.WakeWaiters();
}

void RingCollected(Context& context, uint64_t id) {
  RingHandle* ring = context.rings.Find(id);
  if (ring == nullptr) return;
  const size_t length = ring->port.options().frames * ring->port.options().frame_size;
  const Leak leak{core::Kind::kPool, length, std::move(ring->origin)};
  const bool made_it = ring->made_it;
  context.rings.Erase(id);
  if (made_it) Report(context, leak);
}

Napi::Value SetRingOrigin(Context& context, const Args& args) {
  context.rings.Get(args[0]).origin = args[1].As<Napi::String>().Utf8Value();
  return {};
}

Napi::Value OpenFrame(Context& context, Napi::Value object, Ring::Frame frame) {
  return OpenHandle(context, object, ThreadRef::First(context.env, std::move(frame.storage)),
                    {0, frame.length, frame.length});
}

Napi::Value OpenRing(Context& context, const Args& args) {
  const auto options = args[1].As<Napi::Object>();
  auto ring = std::make_shared<Ring>(Ring::Options{.frame_size = ToSize(options.Get("frameSize")),
                                                   .frames = ToSize(options.Get("frames")),
                                                   .overwrite = ToBool(options.Get("overwrite")),
                                                   .zero = ToBool(options.Get("zero"))});
  const Napi::Value joined = JoinRing(context, args[0], Ring::Port(std::move(ring)));
  context.rings.Get(joined.As<Napi::Object>().Get("id")).made_it = true;
  return joined;
}

Napi::Value CloseRing(Context& context, const Args& args) {
  context.rings.Erase(ToSize(args[0]));
  return {};
}

Napi::Value PushFrame(Context& context, const Args& args) {
  Ring::Port& port = context.rings.Get(args[0]).port;
  const std::span<const std::byte> frame = ToSource(context, args[1]);
  // A SharedArrayBuffer can have grown since src/ looked.
  if (frame.size() > port.options().frame_size) {
    throw core::Error(core::kLimit, "the frame is larger than the ring's frameSize", core::kSize);
  }
  return Napi::Boolean::New(context.env, port.Push(frame));
}

Napi::Value BeginFrame(Context& context, const Args& args) {
  RingHandle& ring = context.rings.Get(args[1]);
  ring.drafts.reserve(ring.drafts.size() + 1);
  Ring::Draft draft = ring.port.Begin();
  if (!draft) return {};
  const Napi::Value id =
      OpenFrame(context, args[0], {draft.storage().Share(), draft.bytes().size()});
  ring.drafts.push_back(std::move(draft));
  return id;
}

Napi::Value EndFrame(Context& context, const Args& args) {
  RingHandle* ring = context.rings.Find(ToSize(args[0]));
  if (ring == nullptr) return Napi::Boolean::New(context.env, false);
  // A vm timeout can end an inner write() without its `finally`.
  const size_t depth = ToSize(args[1]);
  while (ring->drafts.size() > depth + 1) ring->drafts.pop_back();
  const bool committed = args[2].IsNumber() && ring->drafts.back().Commit(ToSize(args[2]));
  ring->drafts.pop_back();
  return Napi::Boolean::New(context.env, committed);
}

Napi::Value ReadFrame(Context& context, const Args& args) {
  RingHandle& ring = context.rings.Get(args[1]);
  Ring::Port::Next next = ring.port.Read();
  if (next.frame.storage) return OpenFrame(context, args[0], std::move(next.frame));
  Reconsider(ring);
  return next.ended ? context.env.Null() : Napi::Value();
}

Napi::Value RecentFrames(Context& context, const Args& args) {
  const auto objects = args[0].As<Napi::Array>();
  std::vector<Ring::Frame> frames = context.rings.Get(args[1]).port.Recent(objects.Length());
  const Napi::Array ids = Napi::Array::New(context.env, frames.size());
  uint32_t opened = 0;
  try {
    for (; opened < frames.size(); ++opened) {
      ids.Set(opened, OpenFrame(context, objects.Get(opened), std::move(frames[opened])));
    }
  } catch (const std::bad_alloc&) {
    while (opened > 0) context.handles.Close(context.handles.Get(ids.Get(--opened)));
    throw;
  }
  return ids;
}

Napi::Value SetRingWaiting(Context& context, const Args& args) {
  if (RingHandle* ring = context.rings.Find(ToSize(args[0]))) {
    ring->waiting = ToBool(args[1]);
    Reconsider(*ring);
  }
  return {};
}

Napi::Value EndRing(Context& context, const Args& args) {
  context.rings.Get(args[0]).port.End();
  return {};
}

Napi::Value RingEnded(Context& context, const Args& args) {
  return Napi::Boolean::New(context.env, context.rings.Get(args[0]).port.ended());
}

Napi::Value RingStats(Context& context, const Args& args) {
  const Ring::Stats stats = context.rings.Get(args[0]).port.stats();
  Napi::Object result = Napi::Object::New(context.env);
  result.Set("written", FromSize(context.env, stats.written));
  result.Set("read", FromSize(context.env, stats.read));
  result.Set("dropped", FromSize(context.env, stats.dropped));
  return result;
}

}  // namespace

Napi::Value JoinRing(Context& context, Napi::Value object, const Ring::Port& port) {
  RingHandle& ring = context.rings.Open<RingCollected>(object, context.env, context.mailbox, port);
  ring.port.Listen([id = ring.id, to = context.mailbox.address()] {
    Mailbox::Post(to, Mailbox::Delivery::kBeforeExit, [id](Context& home) { Woken(home, id); });
  });
  Napi::Object result = Napi::Object::New(context.env);
  result.Set("id", FromSize(context.env, ring.id));
  result.Set("frameSize", FromSize(context.env, port.options().frame_size));
  result.Set("frames", FromSize(context.env, port.options().frames));
  return result;
}

void DefineRings(Napi::Object exports) {
  Define<OpenRing>(exports, "openRing");
  Define<SetRingOrigin>(exports, "setRingOrigin");
  Define<CloseRing>(exports, "closeRing");
  Define<PushFrame>(exports, "pushFrame");
  Define<BeginFrame>(exports, "beginFrame");
  Define<EndFrame>(exports, "endFrame");
  Define<ReadFrame>(exports, "readFrame");
  Define<RecentFrames>(exports, "recentFrames");
  Define<SetRingWaiting>(exports, "setRingWaiting");
  Define<EndRing>(exports, "endRing");
  Define<RingEnded>(exports, "ringEnded");
  Define<RingStats>(exports, "ringStats");
}

}  // namespace nbb::binding
