#pragma once

#include <napi.h>
#include <native_byte_buffer.h>

#include <cstdint>
#include <unordered_map>
#include <vector>

namespace nbb::binding {

struct Context;
struct Handle;

// The nbb_core of one thread: how other addons get from a JavaScript value to what is behind it.
class Gateway {
 public:
  explicit Gateway(Context& context) : context_(context) {}

  // Lets other addons find this copy of the package. Returns the symbol under which a pool or a
  // ring must give its id.
  Napi::Value Publish();

  // `id_of` gives the id of a value's handle, or undefined. There is one for each copy of the
  // JavaScript that has loaded this addon, as under a test runner that resets its modules.
  void AddHandleFinder(Napi::Function id_of);

  // A pin of a view that another loaded copy has lent. Otherwise it has no `release`.
  [[nodiscard]] nbb_memory PinInOtherCopy(Napi::Value view) const;

  void Clear() noexcept {
    cores_.Reset();
    ordinary_.clear();
    id_key_.Reset();
    finders_.clear();
    repeated_.Reset();
  }

 private:
  // Each returns false for a value that is not its to open.
  bool Pin(Napi::Value value, nbb_memory* pin);
  bool PinOrdinary(Napi::Value value, nbb_memory* pin);
  bool OpenPool(Napi::Value value, nbb_pool** pool);
  bool OpenRing(Napi::Value value, nbb_ring** ring);

  template <typename Result, bool (Gateway::*Open)(Napi::Value, Result*)>
  static nbb_lookup Serve(void* gateway, napi_env caller, napi_value value, Result* result);

  [[nodiscard]] const Handle* FindHandle(Napi::Value value);

  // 0, which is nobody's, for a value that claims none.
  [[nodiscard]] uint64_t ClaimedId(Napi::Value value) const;

  Context& context_;
  nbb_core abi_{};
  Napi::Reference<Napi::Array> cores_;
  Napi::Reference<Napi::Symbol> id_key_;
  std::unordered_map<uint64_t, Napi::ObjectReference> ordinary_;
  uint64_t last_id_ = 0;
  std::vector<Napi::FunctionReference> finders_;  // weak, newest first
  uint64_t last_found_ = 0;                       // a handle's id
  Napi::ObjectReference repeated_;  // weak: the last value that was asked for twice in a row
  uint64_t repeated_id_ = 0;
};

}  // namespace nbb::binding
