// Header-only C++17 over the C ABI of native-byte-buffer. There is nothing to link.
//
// As in Node-API, a call that fails leaves a JavaScript exception pending and throws no C++ one.
#ifndef NATIVE_BYTE_BUFFER_HPP_
#define NATIVE_BYTE_BUFFER_HPP_

#include "nbb/export.hpp"
#include "nbb/pin.hpp"
#include "nbb/pool.hpp"
#include "nbb/ring.hpp"

#endif  // NATIVE_BYTE_BUFFER_HPP_
