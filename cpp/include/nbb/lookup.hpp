#ifndef NBB_LOOKUP_HPP_
#define NBB_LOOKUP_HPP_

#include <cstdint>

#include "../native_byte_buffer.h"

namespace nbb::detail {

inline napi_value Throw(napi_env env, const char* code, const char* message) {
  bool pending = false;
  napi_is_exception_pending(env, &pending);
  if (!pending) napi_throw_error(env, code, message);
  return nullptr;
}

// The core that last knew a value on this thread, since finding one costs many times a pin. The
// name has the ABI version, because the linker may merge this between addons.
class LastCoreV1 {
 public:
  static LastCoreV1& OfThisThread() noexcept {
    static thread_local LastCoreV1 last;
    return last;
  }

  [[nodiscard]] const nbb_core* For(napi_env env) const noexcept {
    return env == env_ ? core_ : nullptr;
  }

  void Set(napi_env env, const nbb_core* core) noexcept {
    if (env != env_) {
      if (env_ != nullptr) napi_remove_env_cleanup_hook(env_, Forget, this);
      env_ = napi_add_env_cleanup_hook(env, Forget, this) == napi_ok ? env : nullptr;
    }
    core_ = core;
  }

 private:
  static void Forget(void* self) { *static_cast<LastCoreV1*>(self) = {}; }

  napi_env env_ = nullptr;
  const nbb_core* core_ = nullptr;
};

template <typename Result>
using Opener = nbb_lookup (*nbb_core::*)(void*, napi_env, napi_value, Result*);

// Asks each loaded copy of the package for `value`, and then any of them with `otherwise`. Leaves
// `*result` alone and an exception pending when none has it.
template <typename Result>
void Look(napi_env env, napi_value value, Result* result, const char* expectation,
          Opener<Result> open, Opener<Result> otherwise = nullptr) {
  const auto ask = [&](const nbb_core* core, Opener<Result> opener) {
    return (core->*opener)(core->context, env, value, result) != NBB_NOT_MINE;
  };
  LastCoreV1& last = LastCoreV1::OfThisThread();
  const nbb_core* const asked = last.For(env);
  if (asked != nullptr && ask(asked, open)) return;

  napi_value global = nullptr;
  napi_value cores = nullptr;
  bool loaded = false;
  uint32_t count = 0;
  if (napi_get_global(env, &global) != napi_ok ||
      napi_get_named_property(env, global, NBB_CORES_KEY, &cores) != napi_ok ||
      napi_is_array(env, cores, &loaded) != napi_ok || !loaded ||
      napi_get_array_length(env, cores, &count) != napi_ok) {
    Throw(env, "ERR_NBB_UNSUPPORTED", "require('native-byte-buffer') on this thread first");
    return;
  }

  const nbb_core* compatible = nullptr;
  bool incompatible = false;
  for (uint32_t i = 0; i < count; ++i) {
    napi_value element = nullptr;
    napi_get_element(env, cores, i, &element);
    const auto* core = static_cast<const nbb_core*>(nbb_unwrap(env, element, &nbb_core_tag));
    if (core == nullptr || core->abi_version != NBB_ABI_VERSION) {
      incompatible = true;
      continue;
    }
    compatible = core;
    if (core != asked && ask(core, open)) {
      last.Set(env, core);
      return;
    }
  }
  if (compatible != nullptr && otherwise != nullptr && ask(compatible, otherwise)) return;
  if (incompatible) {
    Throw(env, "ERR_NBB_UNSUPPORTED",
          "this addon was built for another ABI version of native-byte-buffer; rebuild it");
  } else {
    napi_throw_type_error(env, "ERR_INVALID_ARG_TYPE", expectation);
  }
}

// A unique_ptr's deleter for an nbb_pool or an nbb_ring.
struct Releaser {
  template <typename Struct>
  void operator()(Struct* pointer) const noexcept {
    pointer->release(pointer);
  }
};

}  // namespace nbb::detail

#endif  // NBB_LOOKUP_HPP_
