// This folder as one unit.

#include "acl.cpp"
#include "descriptor.cpp"
#include "fault_handler.cpp"
#include "file.cpp"
#include "file_lock.cpp"
#include "iconv.cpp"
#include "lock_table.cpp"
#include "mapping.cpp"
#include "memory_limit.cpp"
#include "pages.cpp"
#include "random.cpp"
#include "space.cpp"
