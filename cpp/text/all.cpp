// This folder as one unit, so that the compiler reads its headers once.

#include "code_table.cpp"
#include "compare.cpp"
#include "formats.cpp"
#include "legacy.cpp"
#include "search.cpp"
#include "shifting.cpp"
#include "table_encoder.cpp"
#include "transcoder.cpp"
#include "unicode.cpp"
#include "utf8_table.cpp"
#include "web.cpp"
