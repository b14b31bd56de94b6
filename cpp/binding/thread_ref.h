#pragma once

#include <napi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include "binding/pressure.h"
#include "core/storage.h"

namespace nbb::binding {

// A claim on storage that the engine of one JavaScript thread knows of. The handles, views and
// holds that stem from one another share their Pressure, so the storage presses once however many
// they are.
struct ThreadRef {
  // `pressing` is the most of it to report for now.
  static ThreadRef First(napi_env env, core::Ref ref, size_t pressing = SIZE_MAX) {
    auto pressure = std::make_shared<Pressure>(env, std::min(pressing, ref->capacity()));
    pressure->LeaveSlack(true);
    return {std::move(ref), std::move(pressure)};
  }

  // For a claim on `length` bytes that a collection is to end. Returns how many bytes wait for
  // that: the first such claim keeps all the storage.
  [[nodiscard]] size_t LeaveToCollector(size_t length) const noexcept {
    pressure->Resize(ref->capacity());
    return std::exchange(pressure->left_to_collector, true) ? length : ref->capacity();
  }

  [[nodiscard]] ThreadRef Share() const noexcept { return {ref.Share(), pressure}; }
  [[nodiscard]] ThreadRef Keep() const noexcept { return {ref.Keep(), pressure}; }
  [[nodiscard]] ThreadRef Hold(size_t end) const noexcept { return {ref.Hold(end), pressure}; }

  core::Ref ref;
  std::shared_ptr<Pressure> pressure;
};

}  // namespace nbb::binding
