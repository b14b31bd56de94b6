#include "platform/memory_limit.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <cstdio>
#include <span>
#include <string_view>

#include "platform/pages.h"
#include "platform/posix/extensions.h"

namespace nbb::platform {
namespace {

size_t PhysicalMemory() noexcept {
#ifdef NBB_HAS_PHYS_PAGES
  static const auto pages = sysconf(_SC_PHYS_PAGES);
  return pages > 0 ? static_cast<size_t>(pages) * PageSize() : SIZE_MAX;
#else
  return SIZE_MAX;
#endif
}

#ifdef NBB_HAS_LINUX_CALLS

// Empty if it cannot be read.
std::string_view ReadSmallFile(const char* path, std::span<char> room) noexcept {
  const int fd = open(path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return {};
  const ssize_t size = read(fd, room.data(), room.size());
  close(fd);
  return {room.data(), static_cast<size_t>(std::max<ssize_t>(size, 0))};
}

// The least limit from `group` up to the root. A container often has its own group mounted as the
// root, where the levels below do not exist.
size_t LimitAbove(const char* mount, std::string_view group, const char* file) noexcept {
  size_t least = SIZE_MAX;
  for (;; group = group.substr(0, group.rfind('/'))) {
    std::array<char, 4096> path{};
    std::array<char, 32> room{};
    static_cast<void>(std::snprintf(path.data(), path.size(), "%s%.*s/%s", mount,
                                    static_cast<int>(group.size()), group.data(), file));
    const std::string_view text = ReadSmallFile(path.data(), room);
    size_t limit = SIZE_MAX;  // "max" leaves it so.
    std::from_chars(text.data(), text.data() + text.size(), limit);
    least = std::min(least, limit);
    if (!group.starts_with('/')) return least;
  }
}

// Each line is "number:controllers:group". Version 2 of control groups names no controllers.
size_t ContainerLimit() noexcept {
  std::array<char, 8192> room{};
  std::string_view rest = ReadSmallFile("/proc/self/cgroup", room);
  size_t least = SIZE_MAX;
  for (size_t end = 0; (end = rest.find('\n')) != std::string_view::npos;
       rest.remove_prefix(end + 1)) {
    std::string_view line = rest.substr(0, end);
    line.remove_prefix(line.find(':') + 1);
    const std::string_view controllers = line.substr(0, line.find(':'));
    const std::string_view group = line.substr(line.find(':') + 1);
    if (controllers.empty()) {
      least = std::min(least, LimitAbove("/sys/fs/cgroup", group, "memory.max"));
    } else if (controllers.find("memory") != std::string_view::npos) {
      least = std::min(least, LimitAbove("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"));
    }
  }
  return least;
}

#else

size_t ContainerLimit() noexcept { return SIZE_MAX; }

#endif

}  // namespace

size_t MemoryLimit() noexcept { return std::min(PhysicalMemory(), ContainerLimit()); }

}  // namespace nbb::platform
