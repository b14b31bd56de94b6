#include "platform/fault_handler.h"

#include "platform/windows/system_call.h"

// Windows lets nobody shorten a mapped file. Pages are still lost when a disk fills up or fails, or
// a share goes away.
namespace nbb::platform {
namespace {

LONG CALLBACK OnException(EXCEPTION_POINTERS* exception) {
  const EXCEPTION_RECORD& record = *exception->ExceptionRecord;
  // The second is what another thread meets while the view is being replaced.
  const bool is_fault = record.ExceptionCode == EXCEPTION_IN_PAGE_ERROR ||
                        record.ExceptionCode == EXCEPTION_ACCESS_VIOLATION;
  if (!is_fault || record.ExceptionInformation[0] == EXCEPTION_EXECUTE_FAULT) {
    return EXCEPTION_CONTINUE_SEARCH;
  }
  const DWORD saved = GetLastError();
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  const bool mended = MendFault(reinterpret_cast<std::byte*>(record.ExceptionInformation[1]));
  SetLastError(saved);
  return mended ? EXCEPTION_CONTINUE_EXECUTION : EXCEPTION_CONTINUE_SEARCH;
}

}  // namespace

// Handlers form a list here, so nobody removes ours.
void InstallFaultHandler(bool /*over_any*/) noexcept {
  static constinit void* handler = nullptr;
  if (handler == nullptr) handler = AddVectoredExceptionHandler(1, OnException);
}

// A view goes only as a whole. The zeros are a view too, so that they are unmapped in the same way.
bool PutZeros(std::span<std::byte> pages, size_t /*from*/, bool again) noexcept {
  if (again) return true;
  const OwnHandle zeros(CreateFileMappingW(INVALID_HANDLE_VALUE, nullptr, PAGE_READWRITE,
                                           High(pages.size()), Low(pages.size()), nullptr));
  return zeros && UnmapViewOfFile(pages.data()) != FALSE &&
         MapViewOfFileEx(zeros.get(), FILE_MAP_WRITE, 0, 0, 0, pages.data()) != nullptr;
}

}  // namespace nbb::platform
