// Works as a camera's driver would: on threads of its own. The tests build it as C++17 with no
// exceptions, and it uses plain Node-API.

#include <native_byte_buffer.hpp>

#include <array>
#include <chrono>
#include <cstring>
#include <thread>
#include <utility>

namespace {

struct Call {
  Call(napi_env env, napi_callback_info info) : env(env) {
    size_t count = args.size();
    napi_get_cb_info(env, info, &count, args.data(), nullptr, nullptr);
  }

  [[nodiscard]] uint32_t number(size_t index) const {
    uint32_t value = 0;
    napi_get_value_uint32(env, args.at(index), &value);
    return value;
  }

  [[nodiscard]] napi_value Return(uint32_t number) const {
    napi_value value = nullptr;
    napi_create_uint32(env, number, &value);
    return value;
  }

  napi_env env;
  std::array<napi_value, 3> args{};
};

nbb::Pool& KeptPool() {
  static nbb::Pool pool;
  return pool;
}

// (pool): keeps it, or with anything else throws and lets the last one go.
napi_value KeepPool(napi_env env, napi_callback_info info) {
  KeptPool() = nbb::Pool::From(env, Call(env, info).args[0]);
  return nullptr;
}

// (length, used): an exported lease whose first byte is 7, or a status.
napi_value LeaseOnThread(napi_env env, napi_callback_info info) {
  const Call call(env, info);
  nbb::Lease lease;
  std::thread([&lease, length = call.number(0), used = call.number(1)] {
    lease = KeptPool().TryAcquire(length);
    if (lease.size() > 0) lease.data()[0] = 7;
    lease.Truncate(used);
  }).join();
  return lease ? nbb::Export(env, std::move(lease)) : call.Return(lease.status());
}

// (ring, length, in place): the status of one frame of sevens.
napi_value WriteFrame(napi_env env, napi_callback_info info) {
  const Call call(env, info);
  nbb::Ring ring = nbb::Ring::From(env, call.args[0]);
  if (!ring) return nullptr;
  std::array<uint8_t, 64> sevens{};
  sevens.fill(7);
  if (call.number(2) == 0) return call.Return(ring.Push(sevens.data(), call.number(1)));
  return call.Return(ring.Write([&](uint8_t* slot, size_t size) {
    std::memset(slot, 7, size);
    return size_t{call.number(1)};
  }));
}

// (ring, count): starts a thread that writes frames filled with their number, and ends the ring.
napi_value StartCamera(napi_env env, napi_callback_info info) {
  const Call call(env, info);
  nbb::Ring ring = nbb::Ring::From(env, call.args[0]);
  if (!ring) return nullptr;
  std::thread([ring = std::move(ring), count = call.number(1)]() mutable {
    for (uint32_t i = 0; i < count;) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      const auto fill = [i](uint8_t* slot, size_t size) {
        std::memset(slot, static_cast<int>(i), size);
        return size;
      };
      if (ring.Write(fill) == NBB_OK) ++i;
    }
    ring.End();
  }).detach();
  return nullptr;
}

}  // namespace

NAPI_MODULE_INIT() {
  for (const auto& [name, function] : {std::pair{"keepPool", &KeepPool},
                                       {"leaseOnThread", LeaseOnThread},
                                       {"writeFrame", WriteFrame},
                                       {"startCamera", StartCamera}}) {
    napi_value value = nullptr;
    napi_create_function(env, name, NAPI_AUTO_LENGTH, function, nullptr, &value);
    napi_set_named_property(env, exports, name, value);
  }
  return exports;
}
