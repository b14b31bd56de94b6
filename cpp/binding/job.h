#pragma once

#include <napi.h>

#include <atomic>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>

#include "binding/arguments.h"
#include "binding/callbacks.h"
#include "binding/context.h"

// Work that may block, on a libuv thread or in the call. A function that starts some takes `now`
// and `done` first, and returns a function that cancels it.
namespace nbb::binding {

// The arguments of `done`.
struct Outcome {
  int error = 0;  // an errno value
  size_t count = 0;
  int next = -1;
};

using Cancelled = std::atomic<bool>;

inline void Report(const Napi::FunctionReference& done, const Outcome& outcome) {
  const Napi::Env env = done.Env();
  Notify(done, {FromErrno(env, outcome.error), FromSize(env, outcome.count),
                Napi::Number::New(env, outcome.next)});
}

template <typename Work>
class Job final : public Napi::AsyncWorker {
 public:
  Job(const Napi::Function& done, Work work, std::shared_ptr<Cancelled> cancelled)
      : AsyncWorker(done, "NativeByteBuffer.fs"),
        work_(std::move(work)),
        cancelled_(std::move(cancelled)),
        counted_(std::in_place, Context::Of(done.Env()).loop) {}

 private:
  void Execute() override {
    if (work_) outcome_ = (*work_)(*cancelled_);
  }

  void OnWorkComplete(Napi::Env env, napi_status status) override {
    counted_.reset();
    AsyncWorker::OnWorkComplete(env, status);
  }

  void OnOK() override {
    work_.reset();  // Its pins go before JavaScript hears, which may then resize or reuse.
    Report(Callback(), outcome_);
  }

  std::optional<Work> work_;
  std::shared_ptr<Cancelled> cancelled_;
  std::optional<Loop::OwnJob> counted_;
  Outcome outcome_;
};

// `work(cancelled)` gives an Outcome, throws nothing, and owns all that it uses.
template <typename Work>
Napi::Value RunJob(const Args& args, Work work) {
  const auto done = args[1].As<Napi::Function>();
  auto cancelled = std::make_shared<Cancelled>(false);
  const auto cancel =
      Napi::Function::New(args.Env(), [cancelled](const Args&) { *cancelled = true; });
  if (ToBool(args[0])) {
    const Outcome outcome = Work(std::move(work))(*cancelled);
    Report(Napi::Persistent(done), outcome);
  } else {
    // It deletes itself.
    std::make_unique<Job<Work>>(done, std::move(work), std::move(cancelled)).release()->Queue();
  }
  return cancel;
}

}  // namespace nbb::binding
