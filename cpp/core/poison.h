#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <span>

namespace nbb::core {

// Debug mode's listener for a write into released memory. It is given the offset of the first
// changed byte, on any thread, and must not throw.
using Witness = std::shared_ptr<const std::function<void(size_t offset)>>;

// A pattern laid over memory that nobody should touch any more.
class Poison {
 public:
  static constexpr std::byte kPattern{0xDE};

  void Apply(std::span<std::byte> memory, Witness witness) noexcept;

  // Tells the witness if the pattern has changed, and stops watching.
  void Check() noexcept {
    if (witness_) Inspect();
  }

  [[nodiscard]] bool applied() const noexcept { return witness_ != nullptr; }

 private:
  void Inspect() noexcept;

  std::span<std::byte> memory_;
  Witness witness_;
};

}  // namespace nbb::core
