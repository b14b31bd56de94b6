#pragma once

#include <napi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include "binding/collector.h"
#include "binding/pressure.h"
#include "core/storage.h"

namespace nbb::binding {

// A JavaScript thread's claim on storage. The handles, views and holds that stem from one another
// share their Weight, so the storage presses once however many they are.
struct Stake {
  struct Weight : Pressure {
    using Pressure::Pressure;
    bool awaited = false;  // has been left to the collector
  };

  // `pressing` is the most of it to report for now.
  static Stake First(napi_env env, core::Ref ref, size_t pressing = SIZE_MAX) {
    auto pressure = std::make_shared<Weight>(env, std::min(pressing, ref->capacity()));
    pressure->SetRoutine(true);
    return {std::move(ref), std::move(pressure)};
  }

  // For a claim on `length` bytes that a collection will end. The first keeps all the storage.
  [[nodiscard]] Collector::Ticket AwaitCollection(Collector& collector,
                                                  size_t length) const noexcept {
    PressInFull();
    return {collector, std::exchange(pressure->awaited, true) ? length : ref->capacity()};
  }

  // For storage that may now have to wait for a collection.
  void PressInFull() const noexcept { pressure->Resize(ref->capacity()); }

  [[nodiscard]] Stake Share() const noexcept { return {ref.Share(), pressure}; }
  [[nodiscard]] Stake Keep() const noexcept { return {ref.Keep(), pressure}; }
  [[nodiscard]] Stake Hold(size_t end) const noexcept { return {ref.Hold(end), pressure}; }

  core::Ref ref;
  std::shared_ptr<Weight> pressure;
};

}  // namespace nbb::binding
