// This folder and that of the system as one unit, so that the compiler reads their headers once.
//
// Where a header here speaks of an errno value, Windows has libuv's number for that error, without
// its sign. Either is Node's `error.errno` once it is negated.

#include "fault_guard.cpp"
#include "find_bytes.cpp"

#ifdef _WIN32
#include "windows/all.cpp"
#else
#include "posix/all.cpp"
#endif
