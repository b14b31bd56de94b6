#pragma once

#include <napi.h>

#include <cstdint>
#include <exception>
#include <functional>
#include <thread>
#include <utility>
#include <vector>

namespace nbb::binding {

struct Context;

// The way to a JavaScript thread from finalizers and other threads. Senders know only its address,
// a number that is never reused, so a task for a thread that has ended is simply dropped.
class Mailbox {
 public:
  using Address = uintptr_t;
  using Task = std::function<void(Context&)>;

  enum class Delivery : uint8_t {
    kLater,       // Touches no state of the JavaScript engine, so any finalizer may use it.
    kBeforeExit,  // From the mailbox's own thread, also keeps the loop alive until it is delivered.
    kAtOnce,      // From the mailbox's own thread, runs the task in the call.
  };

  // One reason for the mailbox's thread to stay alive for mail. For that thread only.
  class KeepAlive {
   public:
    explicit KeepAlive(Mailbox& mailbox) : mailbox_(mailbox) {}
    KeepAlive(const KeepAlive&) = delete;
    KeepAlive& operator=(const KeepAlive&) = delete;
    ~KeepAlive() { Set(false); }

    void Set(bool on) noexcept;

   private:
    Mailbox& mailbox_;
    bool on_ = false;
  };

  Mailbox(Napi::Env env, Context& context);
  Mailbox(const Mailbox&) = delete;
  Mailbox& operator=(const Mailbox&) = delete;
  ~Mailbox() { Close(); }

  [[nodiscard]] Address address() const noexcept { return address_; }

  template <typename Function>
  static void Post(Address to, Delivery delivery, Function task) noexcept {
    try {
      Send(to, delivery, Task(std::move(task)));
    } catch (const std::exception&) {
      return;  // Out of memory. A lost task only keeps storage longer than it had to.
    }
  }

  // Runs what has come so far.
  void Drain() noexcept;
  // Refuses anything more.
  void Close() noexcept;

 private:
  static void Send(Address to, Delivery delivery, Task task);

  napi_env env_;
  Context& context_;
  Address address_ = 0;
  std::thread::id thread_ = std::this_thread::get_id();
  napi_threadsafe_function bell_ = nullptr;
  size_t reasons_ = 0;
  KeepAlive undelivered_{*this};
  std::vector<Task> tasks_;
};

// A weak reference to `object`. Once the object is collected, `Collected(context, id)` runs on its
// thread. Destroying the reference cancels that; should a runtime call late, the id is stale.
template <void (*Collected)(Context&, uint64_t)>
Napi::ObjectReference OnCollected(Napi::Value object, const Mailbox& mailbox, uint64_t id) {
  static_assert(sizeof(void*) >= sizeof(id), "ids travel as pointers");
  const auto finalize = [](napi_env, void* to, void* id) {
    Mailbox::Post(reinterpret_cast<Mailbox::Address>(to), Mailbox::Delivery::kLater,
                  [id](Context& context) { Collected(context, reinterpret_cast<uintptr_t>(id)); });
  };
  napi_ref ref = nullptr;
  // NOLINTBEGIN(performance-no-int-to-ptr): they are never dereferenced.
  const napi_status status =
      napi_add_finalizer(object.Env(), object, reinterpret_cast<void*>(mailbox.address()), finalize,
                         reinterpret_cast<void*>(id), &ref);
  // NOLINTEND(performance-no-int-to-ptr)
  if (status != napi_ok) throw Napi::Error::New(object.Env());
  return {object.Env(), ref};
}

// Whether the object of a weak reference has been collected.
inline bool IsGone(const Napi::ObjectReference& weak) noexcept {
  const Napi::HandleScope scope(weak.Env());
  napi_value value = nullptr;
  return napi_get_reference_value(weak.Env(), weak, &value) == napi_ok && value == nullptr;
}

}  // namespace nbb::binding
