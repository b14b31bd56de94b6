#ifndef NBB_KEEP_LOADED_HPP_
#define NBB_KEEP_LOADED_HPP_

#ifdef _WIN32
// As <windows.h> declares it. That header would bring its macros into every addon.
struct HINSTANCE__;
// NOLINTNEXTLINE(readability-redundant-declaration)
extern "C" __declspec(dllimport) int __stdcall GetModuleHandleExW(unsigned long, const wchar_t*,
                                                                  HINSTANCE__**);
#else
#include <dlfcn.h>
#endif

namespace nbb::detail {

// Node unloads an addon with the last worker that loaded it, and memory that the addon has to
// release may live longer. This keeps it for good. It is hidden, so that each addon has its own.
#ifndef _WIN32
[[gnu::visibility("hidden")]]
#endif
inline void KeepLoaded() noexcept {
  static const char here = 0;
  [[maybe_unused]] static const bool kept = [] {
#ifdef _WIN32
    constexpr unsigned long kPinByAddress = 0x1 | 0x4;
    HINSTANCE__* module = nullptr;
    return GetModuleHandleExW(kPinByAddress, reinterpret_cast<const wchar_t*>(&here), &module) != 0;
#else
    Dl_info module{};
    return dladdr(&here, &module) != 0 &&
           dlopen(module.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE) != nullptr;
#endif
  }();
}

}  // namespace nbb::detail

#endif  // NBB_KEEP_LOADED_HPP_
