#include "platform/windows/replace.h"

#include <cstddef>
#include <cstring>
#include <new>
#include <vector>

#include "platform/windows/system_call.h"

namespace nbb::platform {
namespace {

std::wstring Widened(const std::string& path) {
  std::wstring wide(path.size(), L'\0');
  const auto size = static_cast<int>(path.size());
  wide.resize(MultiByteToWideChar(CP_UTF8, 0, path.data(), size, wide.data(), size));
  return wide;
}

// Leaves `list` empty where the file system has no such lists, or the file is gone.
DWORD ReadAccessList(const std::wstring& path, std::vector<std::byte>& list) {
  DWORD size = 0;
  while (GetFileSecurityW(path.c_str(), DACL_SECURITY_INFORMATION, list.data(), Low(list.size()),
                          &size) == FALSE) {
    const DWORD error = GetLastError();
    if (error != ERROR_INSUFFICIENT_BUFFER) {
      list.clear();
      const bool has_none = error == ERROR_NOT_SUPPORTED || error == ERROR_INVALID_FUNCTION ||
                            error == ERROR_FILE_NOT_FOUND;
      return has_none ? 0 : error;
    }
    list.resize(size);
  }
  return 0;
}

DWORD Create(const std::wstring& path, const std::wstring& model) {
  constexpr DWORD kKept = FILE_ATTRIBUTE_HIDDEN | FILE_ATTRIBUTE_SYSTEM | FILE_ATTRIBUTE_ENCRYPTED |
                          FILE_ATTRIBUTE_NOT_CONTENT_INDEXED;
  std::vector<std::byte> list;
  if (const DWORD error = ReadAccessList(model, list)) return error;
  SECURITY_ATTRIBUTES security{sizeof security, list.empty() ? nullptr : list.data(), FALSE};
  const DWORD attributes = GetFileAttributesW(model.c_str());
  const OwnHandle file(
      OrNull(CreateFileW(path.c_str(), GENERIC_WRITE | DELETE, kShareAll, &security, CREATE_NEW,
                         attributes == INVALID_FILE_ATTRIBUTES ? 0 : attributes & kKept, nullptr)));
  if (!file) return GetLastError();

  // The caller opens it by name. If the list forbids that, only this handle can still remove it.
  const OwnHandle again(OrNull(CreateFileW(path.c_str(), GENERIC_READ | GENERIC_WRITE, kShareAll,
                                           nullptr, OPEN_EXISTING, 0, nullptr)));
  if (again) return 0;
  const DWORD error = GetLastError();
  FILE_DISPOSITION_INFO removal{TRUE};
  SetFileInformationByHandle(file.get(), FileDispositionInfo, &removal, sizeof removal);
  return error;
}

// FILE_RENAME_INFO in the form that Windows 10 added, which not all headers have.
struct RenameRequest {
  static constexpr int kClass = 22;  // FileRenameInfoEx
  // Replaces a file, as POSIX does, and also if it is read-only.
  DWORD flags = 0x1 | 0x2 | 0x40;
  HANDLE folder = nullptr;
  DWORD name_bytes = 0;
  wchar_t name[1]{};
};

DWORD RenameAsPosix(const std::wstring& from, const std::wstring& to) {
  const RenameRequest head{.name_bytes = Low(to.size() * sizeof(wchar_t))};
  std::vector<std::byte> request(sizeof head + head.name_bytes);
  std::memcpy(request.data(), &head, sizeof head);
  std::memcpy(&request[offsetof(RenameRequest, name)], to.data(), head.name_bytes);
  // Not shared for deleting: of two calls for one file, only one may rename it.
  const OwnHandle file(
      OrNull(CreateFileW(from.c_str(), DELETE, FILE_SHARE_READ | FILE_SHARE_WRITE, nullptr,
                         OPEN_EXISTING, FILE_FLAG_WRITE_THROUGH, nullptr)));
  // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange)
  const auto kind = static_cast<FILE_INFO_BY_HANDLE_CLASS>(RenameRequest::kClass);
  const bool done = file && SetFileInformationByHandle(file.get(), kind, request.data(),
                                                       Low(request.size())) != FALSE;
  return done ? 0 : GetLastError();
}

DWORD Rename(const std::wstring& from, const std::wstring& to) {
  // Virus scanners and indexers hold a new file for a moment. The pauses add up to half a second.
  constexpr DWORD kLastPause = 256;
  for (DWORD pause = 1;; pause *= 2) {
    DWORD error = RenameAsPosix(from, to);
    const bool is_unknown = error == ERROR_INVALID_PARAMETER || error == ERROR_NOT_SUPPORTED ||
                            error == ERROR_INVALID_FUNCTION || error == ERROR_CALL_NOT_IMPLEMENTED;
    if (is_unknown) {
      constexpr DWORD kFlags = MOVEFILE_REPLACE_EXISTING | MOVEFILE_WRITE_THROUGH;
      error = MoveFileExW(from.c_str(), to.c_str(), kFlags) != FALSE ? 0 : GetLastError();
    }
    const bool is_held = error == ERROR_SHARING_VIOLATION || error == ERROR_ACCESS_DENIED;
    if (!is_held || pause > kLastPause) return error;
    Sleep(pause);
  }
}

template <typename Call>
int OnWidePaths(Call call, const std::string& first, const std::string& second) noexcept {
  try {
    const DWORD error = call(Widened(first), Widened(second));
    return error == 0 ? 0 : Translated(error);
  } catch (const std::bad_alloc&) {
    return -UV_ENOMEM;
  }
}

}  // namespace

int CreateLike(const std::string& path, const std::string& model) noexcept {
  return OnWidePaths(Create, path, model);
}

int RenameOver(const std::string& from, const std::string& to) noexcept {
  return OnWidePaths(Rename, from, to);
}

}  // namespace nbb::platform
