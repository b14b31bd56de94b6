/* bcryptprimitives.dll, for a wine that lacks it. The Rust in jest and sharp imports this. */

#include <windows.h>

BOOLEAN NTAPI SystemFunction036(void* bytes, ULONG size); /* RtlGenRandom */

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE* bytes, SIZE_T size) {
  return SystemFunction036(bytes, (ULONG)size);
}
