#pragma once

#include <napi.h>
#include <native_byte_buffer.h>

#include <cstdint>
#include <unordered_map>

namespace nbb::binding {

struct Context;

// The core's side of nbb::Pin.
class Pins {
 public:
  explicit Pins(Context& context) : context_(context) {}

  // Lets other addons find this copy of the package. Returns the symbol under which a handle must
  // give its id.
  Napi::Value Publish();

  void Clear() noexcept {
    ordinary_.clear();
    id_key_.Reset();
  }

 private:
  static nbb_pin_status PinFor(void* pins, napi_env caller, napi_value value, bool or_ordinary,
                               nbb_memory* pin);
  bool Pin(Napi::Value value, bool or_ordinary, nbb_memory& pin);
  bool PinHandle(Napi::Value value, nbb_memory& pin);
  void PinOrdinary(Napi::Value array_buffer, nbb_memory& pin);

  Context& context_;
  nbb_core abi_{};
  Napi::Reference<Napi::Symbol> id_key_;
  std::unordered_map<uint64_t, Napi::ObjectReference> ordinary_;
  uint64_t last_id_ = 0;
};

}  // namespace nbb::binding
