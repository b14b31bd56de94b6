// NativeByteBuffer: changing the length or the capacity. Every function takes the handle's id and
// its current view first, and returns whether anything changed, which detaches that view.

#include <algorithm>
#include <cstring>
#include <span>
#include <utility>

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"
#include "core/heap.h"

namespace nbb::binding {
namespace {

struct Change {
  size_t length;
  size_t capacity;
  bool zero = false;
  std::span<const std::byte> appended{};  // fills the new bytes; may lie in the handle itself
  bool tight = false;                     // also sheds storage that lies outside the handle
};

Handle& SoleOwner(Context& context, Napi::Value id) {
  Handle& handle = context.handles.Get(id);
  if (handle.storage.ref->owners() != 1) {
    throw core::Error(core::kBusy,
                      "cannot resize a buffer while a subarray, a borrow or a native call shares "
                      "it; close or await that first");
  }
  return handle;
}

size_t CapacityFor(const Handle& handle, size_t length) {
  const size_t capacity = handle.extent.capacity;
  return length <= capacity ? capacity : core::GrownCapacity(capacity, length);
}

// Whether the storage must be left as it is: to an ArrayBuffer that we cannot detach, or to I/O
// that may be using bytes which the change would overwrite.
bool MustLeave(const Handle& handle, const CurrentView& current, size_t length) {
  const core::Ref& storage = handle.storage.ref;
  const size_t own_views = handle.view && !Views::IsDetached(current.array_buffer) ? 1 : 0;
  if (storage->keepers() > own_views) return true;
  const Extent& extent = handle.extent;
  return length > extent.length && extent.offset + extent.length < storage->held_end();
}

void Extend(const core::Ref& storage, size_t begin, size_t end, const Change& change) noexcept {
  if (end <= begin) return;
  storage->Expose(begin, end, change.zero);
  std::ranges::copy(change.appended, storage->data() + begin);
}

Napi::Value Apply(Context& context, const Args& args, Handle& handle, const Change& change) {
  const Extent old = handle.extent;
  const bool fits =
      change.capacity == (change.tight ? handle.storage.ref->capacity() : old.capacity);
  if (fits && change.length == old.length) return Napi::Boolean::New(context.env, false);

  const CurrentView current = ToCurrentView(args, 1);
  if (fits && !MustLeave(handle, current, change.length)) {
    Extend(handle.storage.ref, old.offset + old.length, old.offset + change.length, change);
    context.handles.Unview(handle, current);
    handle.extent.length = change.length;
    return Napi::Boolean::New(context.env, true);
  }

  if (handle.storage.ref->kind() != core::Kind::kVector) {
    throw core::Error(core::kUnsupported, "only a vector can move to other storage");
  }
  ThreadRef next = ThreadRef::First(context.env, core::MakeVector(change.capacity));
  const size_t kept = std::min(old.length, change.length);
  next.ref->Expose(0, kept, false);
  std::memcpy(next.ref->data(), handle.bytes().data(), kept);
  Extend(next.ref, kept, change.length, change);
  context.handles.Unview(handle, current);
  handle.storage = std::move(next);
  handle.extent = {0, change.length, change.capacity};
  return Napi::Boolean::New(context.env, true);
}

Napi::Value Resize(Context& context, const Args& args) {
  Handle& handle = SoleOwner(context, args[0]);
  const size_t length = ToSize(args[3]);
  return Apply(context, args, handle, {length, CapacityFor(handle, length), ToBool(args[4])});
}

Napi::Value Append(Context& context, const Args& args) {
  Handle& handle = SoleOwner(context, args[0]);
  const std::span<const std::byte> source = ToSource(context, args[3]);
  const size_t length = handle.extent.length + source.size();
  return Apply(context, args, handle, {length, CapacityFor(handle, length), false, source});
}

Napi::Value Reserve(Context& context, const Args& args) {
  Handle& handle = SoleOwner(context, args[0]);
  const size_t capacity = std::max(handle.extent.capacity, ToSize(args[3]));
  return Apply(context, args, handle, {handle.extent.length, capacity});
}

Napi::Value ShrinkToFit(Context& context, const Args& args) {
  Handle& handle = SoleOwner(context, args[0]);
  const size_t length = handle.extent.length;
  return Apply(context, args, handle, {.length = length, .capacity = length, .tight = true});
}

}  // namespace

void DefineVector(Napi::Object exports) {
  Define<Resize>(exports, "resize");
  Define<Append>(exports, "append");
  Define<Reserve>(exports, "reserve");
  Define<ShrinkToFit>(exports, "shrinkToFit");
}

}  // namespace nbb::binding
