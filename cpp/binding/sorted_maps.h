#pragma once

#include <napi.h>

#include <string>

#include "binding/pressure.h"
#include "binding/registry.h"
#include "core/sorted_map.h"

namespace nbb::binding {

// The native half of one open SortedBufferMap.
struct MapHandle : Registered {
  explicit MapHandle(napi_env env) : pressure(env, 0) {}

  core::SortedMap entries;
  Pressure pressure;  // so that maps which were dropped without a close() get collected
  std::string key;    // the key of the call that is under way
};

}  // namespace nbb::binding
