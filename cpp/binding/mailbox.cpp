#include "binding/mailbox.h"

#include <mutex>
#include <unordered_map>

#include "core/lasting.h"

namespace nbb::binding {
namespace {

// The mutex also guards every mailbox's tasks.
struct Directory {
  std::mutex mutex;
  std::unordered_map<Mailbox::Address, Mailbox*> open;
  Mailbox::Address last = 0;
};

}  // namespace

Mailbox::Mailbox(Napi::Env env, Context& context) : env_(env), context_(context) {
  const auto ring = [](napi_env env, napi_value, void* self, void*) {
    if (env != nullptr) static_cast<Mailbox*>(self)->Drain();
  };
  if (napi_create_threadsafe_function(env, nullptr, nullptr,
                                      Napi::String::New(env, "NativeByteBuffer"), 0, 1, nullptr,
                                      nullptr, this, ring, &bell_) != napi_ok ||
      napi_unref_threadsafe_function(env, bell_) != napi_ok) {
    throw Napi::Error::New(env);
  }
  auto& directory = core::Lasting<Directory>();
  const std::lock_guard lock(directory.mutex);
  address_ = ++directory.last;
  directory.open.emplace(address_, this);
}

void Mailbox::Send(Address to, Delivery delivery, Task task) {
  auto& directory = core::Lasting<Directory>();
  std::unique_lock lock(directory.mutex);
  const auto found = directory.open.find(to);
  if (found == directory.open.end()) return;

  Mailbox& self = *found->second;
  const bool at_home = self.thread_ == std::this_thread::get_id();
  if (at_home && delivery == Delivery::kAtOnce) {
    lock.unlock();
    task(self.context_);
    return;
  }
  self.tasks_.push_back(std::move(task));
  if (self.tasks_.size() == 1) {
    napi_call_threadsafe_function(self.bell_, nullptr, napi_tsfn_nonblocking);
  }
  if (at_home && delivery == Delivery::kBeforeExit) self.undelivered_.Set(true);
}

void Mailbox::Drain() noexcept {
  undelivered_.Set(false);
  std::vector<Task> tasks;
  {
    const std::lock_guard lock(core::Lasting<Directory>().mutex);
    tasks.swap(tasks_);
  }
  for (const Task& task : tasks) {
    try {
      const Napi::HandleScope scope(env_);
      task(context_);
    } catch (const std::exception&) {
      continue;  // A task settles memory first. What failed is its report, as when a worker stops.
    }
  }
}

void Mailbox::Close() noexcept {
  auto& directory = core::Lasting<Directory>();
  const std::lock_guard lock(directory.mutex);
  directory.open.erase(address_);
  tasks_.clear();
  if (bell_ != nullptr) {
    napi_release_threadsafe_function(std::exchange(bell_, nullptr), napi_tsfn_abort);
  }
}

void Mailbox::KeepAlive::Set(bool on) noexcept {
  if (std::exchange(on_, on) == on || mailbox_.bell_ == nullptr) return;
  if (on && mailbox_.reasons_++ == 0) napi_ref_threadsafe_function(mailbox_.env_, mailbox_.bell_);
  if (!on && --mailbox_.reasons_ == 0)
    napi_unref_threadsafe_function(mailbox_.env_, mailbox_.bell_);
}

}  // namespace nbb::binding
