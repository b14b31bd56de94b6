// What other native code in a user's process may do with signals.

#include <fcntl.h>
#include <napi.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <string>

namespace {

using Args = Napi::CallbackInfo;

// Reads from a mapping of its own of a file, which is empty.
Napi::Value FaultIn(const Args& args) {
  const int fd = open(args[0].As<Napi::String>().Utf8Value().c_str(), O_RDONLY);
  const void* page = mmap(nullptr, 1, PROT_READ, MAP_SHARED, fd, 0);
  return Napi::Number::New(args.Env(), *static_cast<const volatile char*>(page));
}

void ExitOnBusError(const Args& args) {
  static int status = 0;
  status = args[0].As<Napi::Number>();
  struct sigaction action{};
  action.sa_flags = SA_SIGINFO;
  action.sa_sigaction = [](int, siginfo_t* info, void*) {
    _exit(info->si_signo == SIGBUS ? status : 1);
  };
  sigaction(SIGBUS, &action, nullptr);
}

// Makes the system call of every thread fail with EINTR.
void InterruptThreads(const Args& /*args*/) {
  struct sigaction action{};
  action.sa_handler = [](int) {};
  sigaction(SIGUSR2, &action, nullptr);
  for (const auto& task : std::filesystem::directory_iterator("/proc/self/task")) {
    syscall(SYS_tgkill, getpid(), std::stoi(task.path().filename()), SIGUSR2);
  }
}

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("faultIn", Napi::Function::New<FaultIn>(env));
  exports.Set("exitOnBusError", Napi::Function::New<ExitOnBusError>(env));
  exports.Set("interruptThreads", Napi::Function::New<InterruptThreads>(env));
  return exports;
}

}  // namespace

NODE_API_MODULE(signals, Init)
