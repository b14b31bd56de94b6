#pragma once

#include <string>
#include <utility>

namespace nbb::platform {

// An open file descriptor of our own, which no child process inherits, or the reason for none.
class Descriptor {
 public:
  // The same open file description as `fd`, so the two share their position.
  static Descriptor Duplicate(int fd) noexcept;
  // A new description of the file behind `fd`, with the same access or else for reading and
  // writing. That takes Windows, or Linux with /proc mounted, and is otherwise ENOTSUP.
  static Descriptor Reopen(int fd, bool for_writing = false) noexcept;
#ifndef _WIN32
  static bool CanReopen() noexcept;
  // The same by way of a path, with the flags of open. ENOTSUP unless that leads to the same file.
  static Descriptor ReopenAt(int fd, const std::string& path, int flags) noexcept;
#endif

  Descriptor(Descriptor&& other) noexcept
      : fd_(std::exchange(other.fd_, -1)), error_(other.error_), reopened_(other.reopened_) {}
  Descriptor& operator=(Descriptor&&) = delete;
  ~Descriptor();

  [[nodiscard]] int fd() const noexcept { return fd_; }
  // An errno value, or 0.
  [[nodiscard]] int error() const noexcept { return error_; }
  // Whether nobody else has its description.
  [[nodiscard]] bool reopened() const noexcept { return reopened_; }

 private:
  // On Windows, a `result` below 0 is the negated error.
  Descriptor(int result, bool reopened) noexcept;

  int fd_;
  int error_;
  bool reopened_;
};

}  // namespace nbb::platform
