/* What Debian's libstdc++ takes from glibc and musl lacks. Bun for musl needs a libstdc++, and
 * Debian has none for musl. The package's own binaries use none of this. */

#include <locale.h>
#include <sys/auxv.h>
#include <time.h>
#include <unistd.h>

char __libc_single_threaded = 0;

unsigned arc4random(void) {
  unsigned value = 0;
  getentropy(&value, sizeof value);
  return value;
}

unsigned long __getauxval(unsigned long type) { return getauxval(type); }

size_t __strftime_l(char* to, size_t size, const char* format, const struct tm* time,
                    locale_t locale) {
  return strftime_l(to, size, format, time, locale);
}

/* A thread's destructors then never run, which costs a short test nothing. */
int __cxa_thread_atexit_impl(void (*destroy)(void*), void* object, void* library) { return 0; }
