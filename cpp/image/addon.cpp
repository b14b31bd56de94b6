// The image addon. It reaches the core through the public headers alone, as anyone's addon would.
// src/image/binding.ts declares these functions, and src/image checks their arguments.

#include <napi.h>
#include <native_byte_buffer.hpp>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>

#include "canvas.h"
#include "codec.h"
#include "job.h"

namespace nbb::image {
namespace {

template <typename Number>
Number Field(Napi::Value object, const char* name) {
  return static_cast<Number>(object.As<Napi::Object>().Get(name).As<Napi::Number>().Int64Value());
}

struct Inspect {
  void Run(const Cancelled& cancelled) {
    header = OpenDecoder(source.span(), max_pixels, cancelled)->header();
  }

  [[nodiscard]] napi_value Finish(Napi::Env env) const {
    const Napi::Object result = Napi::Object::New(env);
    result.Set("format", header.format);
    result.Set("width", header.width);
    result.Set("height", header.height);
    result.Set("channels", header.channels);
    result.Set("orientation", header.orientation);
    return result;
  }

  Pin source;
  uint64_t max_pixels;
  Header header{};
};

struct Decode {
  void Run(const Cancelled& cancelled) const {
    const std::unique_ptr<Decoder> decoder = OpenDecoder(source.span(), UINT64_MAX, cancelled);
    const Header found = decoder->header();
    if (found.width != planned.width || found.height != planned.height ||
        size_t{found.width} * found.height * planned.channels != target.size()) {
      throw Failure(kBadImage, "cannot decode the image: its bytes changed during the call");
    }
    Canvas canvas(target.span(), planned, planned.channels);
    decoder->Decode(canvas);
  }

  static napi_value Finish(Napi::Env env) { return env.Undefined(); }

  Pin source;
  Pin target;
  Header planned;
};

struct EncodeAsPng {
  void Run(const Cancelled& cancelled) { output = EncodePng(pixels, compression, cancelled); }
  napi_value Finish(Napi::Env env) { return Export(env, std::move(output)); }

  Pin source;
  Pixels pixels;
  int compression;
  Output output{};
};

struct EncodeAsJpeg {
  void Run(const Cancelled& cancelled) {
    if (auto file = encoder->Work(cancelled)) output = std::move(*file);
  }
  napi_value Finish(Napi::Env env) { return Export(env, std::move(output)); }

  Pin source;
  std::unique_ptr<JpegEncoder> encoder;
  Output output{};
};

Napi::Value InspectImage(const Napi::CallbackInfo& args) {
  const auto max_pixels = static_cast<uint64_t>(args[1].As<Napi::Number>().Int64Value());
  Pin source = Pin::From(args.Env(), args[0]);
  if (!source) return {};
  Inspect task{std::move(source), max_pixels};
  return Conclude(args.Env(), task, Attempt(task, Cancelled(false)));
}

Napi::Value DecodeImage(const Napi::CallbackInfo& args) {
  const Header planned{.width = Field<uint32_t>(args[2], "width"),
                       .height = Field<uint32_t>(args[2], "height"),
                       .channels = Field<int>(args[2], "channels"),
                       .orientation = Field<int>(args[2], "orientation")};
  Pin source = Pin::From(args.Env(), args[0]);
  Pin target = source ? Pin::From(args.Env(), args[1]) : Pin();
  if (!target) return {};
  return Dispatch(Decode{std::move(source), std::move(target), planned}, args[3]);
}

Napi::Value EncodeImage(const Napi::CallbackInfo& args) {
  Pin source = Pin::From(args.Env(), args[0]);
  if (!source) return {};
  const Napi::Value plan = args[1];
  const Pixels pixels{.data = source.data(),
                      .width = Field<uint32_t>(plan, "width"),
                      .height = Field<uint32_t>(plan, "height"),
                      .channels = Field<int>(plan, "channels"),
                      .stride = Field<size_t>(plan, "stride")};
  if (source.size() < pixels.row_size() ||
      (source.size() - pixels.row_size()) / pixels.stride < pixels.height - 1) {
    napi_throw_error(args.Env(), kBadImage,
                     "cannot encode the image: its data changed during the call");
    return {};
  }
  if (plan.As<Napi::Object>().Get("png").As<Napi::Boolean>()) {
    return Dispatch(EncodeAsPng{std::move(source), pixels, Field<int>(plan, "compression")},
                    args[2]);
  }
  auto encoder = std::make_unique<JpegEncoder>(pixels, Field<int>(plan, "quality"));
  const size_t threads = std::min(encoder->strips(), Field<size_t>(plan, "threads"));
  return Dispatch(EncodeAsJpeg{std::move(source), std::move(encoder)}, args[2], threads);
}

Napi::Value CountJobs(const Napi::CallbackInfo& args) {
  return Napi::Number::New(args.Env(), static_cast<double>(queued_jobs));
}

template <Napi::Value (*Function)(const Napi::CallbackInfo&)>
Napi::Value Guarded(const Napi::CallbackInfo& args) {
  try {
    return Function(args);
  } catch (const std::bad_alloc&) {
    napi_throw_error(args.Env(), kLimit, kOutOfMemory);
    return {};
  }
}

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("inspect", Napi::Function::New<Guarded<InspectImage>>(env, "inspect"));
  exports.Set("decode", Napi::Function::New<Guarded<DecodeImage>>(env, "decode"));
  exports.Set("encode", Napi::Function::New<Guarded<EncodeImage>>(env, "encode"));
  exports.Set("countJobs", Napi::Function::New<CountJobs>(env, "countJobs"));
  return exports;
}

}  // namespace

NODE_API_MODULE(native_byte_buffer_image, Init)

}  // namespace nbb::image
