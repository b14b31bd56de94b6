// The image addon. It reaches the core through the public headers alone, as anyone's addon would.
// src/image/binding.ts declares these functions, and src/image checks their arguments.

#include <napi.h>
#include <native_byte_buffer.hpp>

#include <algorithm>
#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "decode.h"
#include "encoder.h"
#include "job.h"
#include "libraries.h"
#include "tensor.h"

namespace nbb::image {
namespace {

Napi::Value Member(Napi::Value object, const char* name) {
  return object.As<Napi::Object>().Get(name);
}

template <typename Number>
Number Field(Napi::Value object, const char* name) {
  return static_cast<Number>(Member(object, name).As<Napi::Number>().DoubleValue());
}

bool Flag(Napi::Value object, const char* name) { return Member(object, name).As<Napi::Boolean>(); }

template <typename Array>
Array Numbers(Napi::Value list) {
  const auto items = list.As<Napi::Array>();
  Array numbers{};
  for (uint32_t i = 0; i < std::min<size_t>(items.Length(), numbers.size()); ++i) {
    numbers[i] = static_cast<Array::value_type>(items.Get(i).As<Napi::Number>().DoubleValue());
  }
  return numbers;
}

Cut CutOf(Napi::Value plan, const char* axis) {
  const Napi::Value cut = Member(plan, axis);
  return {Field<double>(cut, "whole"), Field<double>(cut, "start"), Field<uint32_t>(cut, "length")};
}

Pixels PixelsOf(const Pin& source, Napi::Value layout) {
  const Pixels pixels{.data = source.data(),
                      .width = Field<uint32_t>(layout, "width"),
                      .height = Field<uint32_t>(layout, "height"),
                      .channels = Field<int>(layout, "channels"),
                      .stride = Field<size_t>(layout, "stride")};
  if (source.size() < pixels.row_size() ||
      (source.size() - pixels.row_size()) / pixels.stride < pixels.height - 1) {
    throw Failure(kBadImage, "cannot use the image: its data changed during the call");
  }
  return pixels;
}

struct Inspect {
  void Run(const Cancelled& cancelled) {
    const std::unique_ptr<Decoder> decoder = OpenDecoder(source.span(), max_pixels, cancelled);
    header = decoder->header();
    kept_bytes = decoder->KeptBytes();
  }

  [[nodiscard]] napi_value Finish(Napi::Env env) const {
    const Napi::Object result = Napi::Object::New(env);
    result.Set("format", header.format);
    result.Set("width", header.width);
    result.Set("height", header.height);
    result.Set("channels", header.channels);
    result.Set("orientation", header.orientation);
    result.Set("keptBytes", static_cast<double>(kept_bytes));
    return result;
  }

  Pin source;
  uint64_t max_pixels;
  Header header{};
  size_t kept_bytes = 0;
};

struct DecodeTask {
  void Run(const Cancelled& cancelled) {
    profile = Decode(source.span(), plan, scratch.span(), target.span(), cancelled);
  }

  [[nodiscard]] napi_value Finish(Napi::Env env) const {
    napi_value copy = nullptr;
    if (profile.empty()) return env.Undefined();
    napi_create_buffer_copy(env, profile.size(), profile.data(), nullptr, &copy);
    return copy;
  }

  Pin source;
  Pin scratch;
  Pin target;
  DecodePlan plan;
  Output profile{};
};

// Makes the target from the pixels, and has no other result.
template <typename Fill>
struct FillTask {
  void Run(const Cancelled& cancelled) const { fill(target.data(), cancelled); }
  static napi_value Finish(Napi::Env env) { return env.Undefined(); }

  Pin source;
  Pin target;
  Fill fill;
};

struct EncodeTask {
  void Run(const Cancelled& cancelled) {
    if (auto file = encoder->Work(cancelled)) output = std::move(*file);
  }
  napi_value Finish(Napi::Env env) { return Export(env, std::move(output)); }

  Pin source;
  std::unique_ptr<Encoder> encoder;
  Output output{};
};

Napi::Value InspectImage(const Napi::CallbackInfo& args) {
  const auto max_pixels = static_cast<uint64_t>(args[1].As<Napi::Number>().Int64Value());
  Pin source = Pin::From(args.Env(), args[0]);
  if (!source) return {};
  const Napi::Value none = args.Env().Undefined();
  return Dispatch(Inspect{std::move(source), max_pixels}, none, none);
}

Napi::Value DecodeImage(const Napi::CallbackInfo& args) {
  const Napi::Value given = args[3];
  const DecodePlan plan{.header = {.width = Field<uint32_t>(given, "width"),
                                   .height = Field<uint32_t>(given, "height"),
                                   .channels = Field<int>(given, "channels"),
                                   .orientation = Field<int>(given, "orientation")},
                        .to_srgb = Flag(given, "toSrgb"),
                        .shrink = Field<uint32_t>(given, "shrink"),
                        .across = CutOf(given, "across"),
                        .down = CutOf(given, "down")};
  Pin source = Pin::From(args.Env(), args[0]);
  Pin target = source ? Pin::From(args.Env(), args[2]) : Pin();
  if (!target) return {};
  Pin scratch;
  if (!args[1].IsUndefined()) {
    scratch = Pin::From(args.Env(), args[1]);
    if (!scratch) return {};
  }
  return Dispatch(DecodeTask{std::move(source), std::move(scratch), std::move(target), plan},
                  args[4], args[5]);
}

// For a function of (source, layout, target, plan, allowance, done).
template <typename Fill>
Napi::Value FillTarget(const Napi::CallbackInfo& args, Fill fill) {
  Pin source = Pin::From(args.Env(), args[0]);
  Pin target = source ? Pin::From(args.Env(), args[2]) : Pin();
  if (!target) return {};
  auto bound = [fill, pixels = PixelsOf(source, args[1])](uint8_t* to, const Cancelled& cancelled) {
    fill(pixels, to, cancelled);
  };
  return Dispatch(FillTask<decltype(bound)>{std::move(source), std::move(target), bound}, args[4],
                  args[5]);
}

[[maybe_unused]] Napi::Value ResizeImage(const Napi::CallbackInfo& args) {
  const Cut across = CutOf(args[3], "across");
  const Cut down = CutOf(args[3], "down");
  return FillTarget(args, [=](const Pixels& pixels, uint8_t* target, const Cancelled& cancelled) {
    Canvas canvas(target, across.length, down.length, pixels.channels);
    if constexpr (kHasZimg) {
      Resize(pixels, ExtentOf(across, pixels.width), ExtentOf(down, pixels.height), canvas,
             cancelled);
    }
  });
}

Napi::Value MakeTensor(const Napi::CallbackInfo& args) {
  using Four = std::array<double, 4>;
  const TensorPlan plan{.planar = Flag(args[3], "planar"),
                        .reversed = Flag(args[3], "reversed"),
                        .scale = Field<double>(args[3], "scale"),
                        .mean = Numbers<Four>(Member(args[3], "mean")),
                        .deviation = Numbers<Four>(Member(args[3], "std"))};
  return FillTarget(args, [=](const Pixels& pixels, uint8_t* target, const Cancelled& cancelled) {
    FillTensor(pixels, plan, target, cancelled);
  });
}

Napi::Value EncodeImage(const Napi::CallbackInfo& args) {
  const Napi::Value plan = args[2];
  const Napi::Value colour = Member(plan, "background");
  const auto background = colour.IsArray() ? std::optional(Numbers<Colour>(colour)) : std::nullopt;
  Pin source = Pin::From(args.Env(), args[0]);
  const Pin profile = source ? Pin::From(args.Env(), Member(plan, "icc")) : Pin();
  if (!profile) return {};
  Picture picture(PixelsOf(source, args[1]), background, profile.span());
  auto encoder = Flag(plan, "png") ? PngEncoder(std::move(picture), Field<int>(plan, "compression"))
                                   : JpegEncoder(std::move(picture), Field<int>(plan, "quality"));
  const size_t threads = std::min(encoder->strips(), Field<size_t>(plan, "threads"));
  return Dispatch(EncodeTask{std::move(source), std::move(encoder)}, args[3], args[4], threads);
}

Napi::Value CountJobs(const Napi::CallbackInfo& args) {
  return Napi::Number::New(args.Env(), static_cast<double>(queued_jobs));
}

template <Napi::Value (*Function)(const Napi::CallbackInfo&)>
Napi::Value Guarded(const Napi::CallbackInfo& args) {
  try {
    return Function(args);
  } catch (const Failure& failure) {
    Throw(args.Env(), failure.fault(), failure.what());
    return {};
  } catch (const std::bad_alloc&) {
    Throw(args.Env(), kNoMemory, kOutOfMemory);
    return {};
  }
}

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  detail::KeepLoaded();
  exports.Set("inspect", Napi::Function::New<Guarded<InspectImage>>(env, "inspect"));
  exports.Set("decode", Napi::Function::New<Guarded<DecodeImage>>(env, "decode"));
  exports.Set("encode", Napi::Function::New<Guarded<EncodeImage>>(env, "encode"));
  if constexpr (kHasZimg) {
    exports.Set("resize", Napi::Function::New<Guarded<ResizeImage>>(env, "resize"));
  }
  exports.Set("tensor", Napi::Function::New<Guarded<MakeTensor>>(env, "tensor"));
  const Napi::Object libraries = Napi::Object::New(env);
  for (const auto& [name, version] : Libraries()) libraries.Set(name, version);
  exports.Set("libraries", libraries);
  exports.Set("countJobs", Napi::Function::New<CountJobs>(env, "countJobs"));
  return exports;
}

}  // namespace

NODE_API_MODULE(native_byte_buffer_image, Init)

}  // namespace nbb::image
