#pragma once

#include <utility>

namespace nbb::platform {

// An open file descriptor of our own, which no child process inherits, or the reason for none.
class Descriptor {
 public:
  // The same open file description as `fd`, so the two share their position.
  static Descriptor Duplicate(int fd) noexcept;
  // A new description of the file behind `fd`, with the same access or else for writing too.
  static Descriptor Reopen(int fd, bool for_writing = false) noexcept;

  Descriptor(Descriptor&& other) noexcept
      : fd_(std::exchange(other.fd_, -1)), error_(other.error_) {}
  Descriptor& operator=(Descriptor&&) = delete;
  ~Descriptor();

  [[nodiscard]] int fd() const noexcept { return fd_; }
  // An errno value, or 0.
  [[nodiscard]] int error() const noexcept { return error_; }

 private:
  explicit Descriptor(int result) noexcept;

  int fd_;
  int error_;
};

}  // namespace nbb::platform
