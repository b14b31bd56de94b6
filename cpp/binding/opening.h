#pragma once

#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <utility>

#include "binding/arguments.h"
#include "binding/context.h"

// Giving an object of src/ its native half.
namespace nbb::binding {

// Makes `object` a handle, and returns its id.
inline Napi::Value OpenHandle(Context& context, Napi::Value object, ThreadRef storage,
                              Extent extent) {
  return FromSize(context.env, context.handles.Open(object, std::move(storage), extent).id);
}

// Makes `object` a handle of the ring that `port` is for, and returns its id and the ring's size.
Napi::Value JoinRing(Context& context, Napi::Value object, const core::Ring::Port& port);

// Makes `object` the first handle of new storage, and returns its id. `pressing` is
// ThreadRef::First's.
Napi::Value OpenFresh(Context& context, Napi::Value object, core::Ref ref, size_t length, bool zero,
                      size_t pressing = SIZE_MAX);

}  // namespace nbb::binding
