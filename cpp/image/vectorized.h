#pragma once

namespace nbb::image {

#if defined(__x86_64__)
template <auto kLoop, typename... Args>
[[gnu::target("avx2"), gnu::flatten]] void WithAvx2(Args... args) noexcept {
  kLoop(args...);
}
#endif

// Calls a plain loop, which the compiler has vectorized for this processor. The baseline of x64 has
// no byte shuffle, and so none for pixels of three bytes. That of arm64 has all that is needed.
template <auto kLoop, typename... Args>
void Vectorized(Args... args) noexcept {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2")) {
    WithAvx2<kLoop>(args...);
    return;
  }
#endif
  kLoop(args...);
}

// Calls `body.operator()<channels>()`, so that its loops know their stride.
template <typename Body>
void ForChannels(int channels, const Body& body) {
  switch (channels) {
    case 1:
      return body.template operator()<1>();
    case 2:
      return body.template operator()<2>();
    case 3:
      return body.template operator()<3>();
    default:
      return body.template operator()<4>();
  }
}

}  // namespace nbb::image
