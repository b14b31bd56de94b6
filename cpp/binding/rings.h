#pragma once

#include <napi.h>

#include <vector>

#include "binding/pressure.h"
#include "binding/registry.h"
#include "core/ring.h"

namespace nbb::binding {

// The native half of one open FrameRing.
struct RingHandle : Registered {
  RingHandle(napi_env env, Mailbox& mailbox, const core::Ring::Port& other)
      : port(other),
        pressure(env, port.options().frames * port.options().frame_size),
        alive(mailbox) {}

  core::Ring::Port port;
  // One for each write() under way, innermost last. If the thread is killed, they end with it.
  std::vector<core::Ring::Draft> drafts;
  Pressure pressure;  // so that rings which were dropped without a close() get collected
  Mailbox::KeepAlive alive;
  bool waiting = false;
  bool made_it = false;  // One that came from a token may be dropped: that is no leak.
};

}  // namespace nbb::binding
