// Reads and writes between a descriptor and pinned memory, off the main thread and with no view.

#include <native_byte_buffer.hpp>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <utility>

#include "binding/call.h"
#include "platform/file.h"

namespace nbb::binding {
namespace {

enum class Direction : uint8_t { kRead, kWrite };

class FileJob final : public Napi::AsyncWorker {
 public:
  FileJob(Direction direction, Pin pin, const Args& args)
      : AsyncWorker(args[3].As<Napi::Function>(), "NativeByteBuffer.fs"),
        direction_(direction),
        fd_(args[0].As<Napi::Number>().Int32Value()),
        pin_(std::move(pin)),
        range_(pin_.span<std::byte>().subspan(std::min(ToSize(args[2]), pin_.size()))) {}

  // A function that cancels the job, and may outlive it.
  [[nodiscard]] Napi::Function Canceller() const {
    return Napi::Function::New(Env(), [flag = cancelled_](const Args&) { *flag = true; });
  }

 private:
  void Execute() override {
    if (direction_ == Direction::kWrite) {
      done_ = platform::WriteFully(fd_, range_, *cancelled_);
      return;
    }
    done_ = platform::ReadFully(fd_, range_, *cancelled_);
    if (done_.error != 0 || done_.count < range_.size()) return;
    // The buffer is full. Whether the file ends here saves the caller a trip and a reallocation.
    std::byte byte{};
    const platform::Transfer probe = platform::ReadFully(fd_, {&byte, 1}, *cancelled_);
    done_.error = probe.error;
    if (probe.count == 1) next_ = static_cast<int>(byte);
  }

  void OnOK() override {
    pin_ = {};
    const Napi::Env env = Env();
    Notify(Callback(), {Napi::Number::New(env, -done_.error), FromSize(env, done_.count),
                        Napi::Number::New(env, next_)});
  }

  Direction direction_;
  int fd_;
  Pin pin_;
  std::span<std::byte> range_;
  std::shared_ptr<std::atomic<bool>> cancelled_ = std::make_shared<std::atomic<bool>>(false);
  platform::Transfer done_;
  int next_ = -1;
};

template <Direction kDirection>
Napi::Value Start(Context& context, const Args& args) {
  Pin pin = Pin::From(context.env, args[1]);
  if (!pin) return {};
  auto job = std::make_unique<FileJob>(kDirection, std::move(pin), args);
  const Napi::Function cancel = job->Canceller();
  job.release()->Queue();  // It deletes itself.
  return cancel;
}

}  // namespace

void DefineFile(Napi::Object exports) {
  Define<Start<Direction::kRead>>(exports, "read");
  Define<Start<Direction::kWrite>>(exports, "write");
}

}  // namespace nbb::binding
