#pragma once

#include <napi.h>
#include <native_byte_buffer.h>

#include <cstdint>
#include <unordered_map>

namespace nbb::binding {

struct Context;

// The nbb_core of one thread: how other addons get from a JavaScript value to what is behind it.
class Gateway {
 public:
  explicit Gateway(Context& context) : context_(context) {}

  // Lets other addons find this copy of the package. Returns the symbol under which a buffer, a
  // pool or a ring must give its id.
  Napi::Value Publish();

  void Clear() noexcept {
    ordinary_.clear();
    id_key_.Reset();
  }

 private:
  // Each returns false for a value that is not its to open.
  bool Pin(Napi::Value value, nbb_memory* pin);
  bool PinOrdinary(Napi::Value value, nbb_memory* pin);
  bool OpenPool(Napi::Value value, nbb_pool** pool);
  bool OpenRing(Napi::Value value, nbb_ring** ring);

  template <typename Result, bool (Gateway::*Open)(Napi::Value, Result*)>
  static nbb_lookup Serve(void* gateway, napi_env caller, napi_value value, Result* result);

  // 0, which is nobody's, for a value that claims none.
  [[nodiscard]] uint64_t ClaimedId(Napi::Value value) const;

  Context& context_;
  nbb_core abi_{};
  Napi::Reference<Napi::Symbol> id_key_;
  std::unordered_map<uint64_t, Napi::ObjectReference> ordinary_;
  uint64_t last_id_ = 0;
  uint64_t last_pinned_ = 0;  // a handle's id
};

}  // namespace nbb::binding
