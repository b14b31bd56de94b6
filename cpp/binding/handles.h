#pragma once

#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>

#include "binding/pressure.h"
#include "binding/views.h"

namespace nbb::binding {

// The part of its storage that a handle shows, and how far that may grow in place.
struct Extent {
  size_t offset = 0;
  size_t length = 0;
  size_t capacity = 0;
};

// The native half of one open NativeByteBuffer.
struct Handle {
  [[nodiscard]] std::span<std::byte> bytes() const noexcept {
    return {stake.ref->data() + extent.offset, extent.length};
  }

  uint64_t id = 0;
  Stake stake;
  Extent extent;
  Napi::ObjectReference object;  // weak; empty once it is collected
  std::optional<Views::Key> view;
  unsigned requests_at_view = 0;
  std::string origin;  // debug mode: where it was made
};

// What JavaScript knows of I/O on a view. The values are those of `Io` in src/binding.ts.
enum class Io : uint8_t { kUnknown, kSameTick, kFinished };

// A handle's ArrayBuffer, or undefined when it has made none.
struct CurrentView {
  Napi::Value array_buffer;
  Io io = Io::kUnknown;
};

// The open handles of one thread. JavaScript knows each by an id that is never reused. Wrapping
// the objects instead would cost more than all the rest of a lease, and leave memory behind for
// each closed one until its finalizer had run.
class Handles {
 public:
  explicit Handles(Context& context) : context_(context) {}

  // `object` is the NativeByteBuffer. If it is collected while open, that is a leak.
  Handle& Open(Napi::Value object, Stake stake, Extent extent);

  [[nodiscard]] Handle* Find(uint64_t id) noexcept;
  // Throws ERR_NBB_CLOSED.
  Handle& Get(Napi::Value id);

  // Makes the handle's view. It has none, and is not empty.
  Napi::Value View(Handle& handle);
  // Detaches and forgets the handle's view, leaving a hold if I/O may be using it.
  void Unview(Handle& handle, const CurrentView& current) noexcept;

  // A view that is still attached is the garbage collector's from here on.
  void Close(Handle& handle) noexcept { handles_.erase(handles_.find(handle.id)); }

  void ViewFinalized(uint64_t id, const Views::Key& key);
  void Clear() noexcept { handles_.clear(); }

 private:
  static void Collected(Context& context, uint64_t id);
  void ReclaimIfUnreachable(Handle& handle);

  Context& context_;
  std::unordered_map<uint64_t, Handle> handles_;
  uint64_t last_id_ = 0;
};

}  // namespace nbb::binding
