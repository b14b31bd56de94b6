#pragma once

#include <napi.h>

#include <utility>

#include "binding/pressure.h"
#include "binding/registry.h"
#include "text/transcoder.h"

namespace nbb::binding {

// The native half of one open Transcoder.
struct TranscoderHandle : Registered {
  TranscoderHandle(napi_env env, text::Transcoder::Options options)
      : transcoder(std::move(options)), pressure(env, sizeof(text::Transcoder)) {}

  text::Transcoder transcoder;
  Pressure pressure;
};

}  // namespace nbb::binding
