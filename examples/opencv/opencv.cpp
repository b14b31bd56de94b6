// OpenCV on native-byte-buffer's memory: a cv::Mat over a buffer, and cv::imencode's own vector.

#include <napi.h>
#include <native_byte_buffer.hpp>
#include <opencv2/core.hpp>
#include <opencv2/imgcodecs.hpp>

#include <cstdint>
#include <stdexcept>
#include <utility>
#include <vector>

namespace {

// A BGR matrix over the buffer of `{ width, height, data }`. It is valid for as long as the pin.
struct Image {
  explicit Image(Napi::Value value) {
    const auto image = value.As<Napi::Object>();
    const int width = image.Get("width").As<Napi::Number>();
    const int height = image.Get("height").As<Napi::Number>();
    pin = nbb::Pin::From(value.Env(), image.Get("data"));
    if (!pin) throw Napi::Error::New(value.Env());  // takes up the pending exception
    if (width < 1 || height < 1 || pin.size() / 3 / width < static_cast<size_t>(height)) {
      throw Napi::RangeError::New(value.Env(), "data must have width * height * 3 bytes");
    }
    mat = cv::Mat(height, width, CV_8UC3, pin.data());
  }

  nbb::Pin pin;
  cv::Mat mat;
};

Napi::Value ToAddress(Napi::Env env, const void* pointer) {
  return Napi::BigInt::New(env, uint64_t{reinterpret_cast<uintptr_t>(pointer)});
}

// invert(image): works in place, and returns the address of the matrix's pixels.
Napi::Value Invert(const Napi::CallbackInfo& args) {
  Image image(args[0]);
  cv::bitwise_not(image.mat, image.mat);
  return ToAddress(args.Env(), image.mat.data);
}

// encode(extension, image): { exported, address } of the vector that OpenCV filled.
Napi::Value Encode(const Napi::CallbackInfo& args) {
  const Image image(args[1]);
  std::vector<uchar> file;
  if (!cv::imencode(args[0].As<Napi::String>().Utf8Value(), image.mat, file)) {
    throw std::runtime_error("OpenCV could not encode the image");
  }
  const Napi::Object result = Napi::Object::New(args.Env());
  result.Set("address", ToAddress(args.Env(), file.data()));
  result.Set("exported", nbb::Export(args.Env(), std::move(file)));
  return result;
}

// addressOf(buffer): where JavaScript has a Buffer's bytes.
Napi::Value AddressOf(const Napi::CallbackInfo& args) {
  return ToAddress(args.Env(), args[0].As<Napi::Buffer<uint8_t>>().Data());
}

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("invert", Napi::Function::New(env, Invert));
  exports.Set("encode", Napi::Function::New(env, Encode));
  exports.Set("addressOf", Napi::Function::New(env, AddressOf));
  return exports;
}

}  // namespace

NODE_API_MODULE(opencv, Init)
