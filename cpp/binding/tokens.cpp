// Tokens: buffers and rings on their way between threads. They belong to the process, so a token
// outlives the thread that made it.

#include <array>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <variant>

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"
#include "binding/opening.h"
#include "core/budget.h"
#include "platform/random.h"

namespace nbb::binding {
namespace {

struct BufferParcel {
  core::Ref owner;
  Extent extent;
};
using RingParcel = std::unique_ptr<core::Ring::Port>;
using Parcel = std::variant<BufferParcel, RingParcel>;

struct Tokens {
  std::mutex mutex;
  std::unordered_map<std::string, Parcel> parcels;
};

// Never destroyed: other threads may still use it while the process exits.
Tokens& TheTokens() {
  static auto* const tokens = new Tokens;
  return *tokens;
}

std::string NewToken() {
  static constexpr std::string_view kDigits = "0123456789abcdef";
  std::array<std::byte, 16> random{};
  if (!platform::FillRandom(random)) {
    throw core::Error(core::kUnsupported, "cannot make a token: the system gives no random bytes");
  }
  std::string token = "nbb:";
  token.reserve(token.size() + 2 * random.size());
  for (const std::byte byte : random) {
    token += kDigits[static_cast<size_t>(byte) / 16];
    token += kDigits[static_cast<size_t>(byte) % 16];
  }
  return token;
}

Napi::Value Issue(Napi::Env env, Parcel parcel) {
  std::string token = NewToken();
  const Napi::String result = Napi::String::New(env, token);
  Tokens& tokens = TheTokens();
  const std::lock_guard lock(tokens.mutex);
  tokens.parcels.emplace(std::move(token), std::move(parcel));
  ++core::counters.tokens;
  return result;
}

// Empty for a token that is not outstanding. One for another class throws, and stays as it was.
template <typename Wanted>
std::optional<Wanted> Withdraw(Napi::Value token) {
  const std::string text = token.As<Napi::String>();
  Tokens& tokens = TheTokens();
  const std::lock_guard lock(tokens.mutex);
  const auto found = tokens.parcels.find(text);
  if (found == tokens.parcels.end()) return std::nullopt;
  if (!std::holds_alternative<Wanted>(found->second)) {
    throw core::Error(core::kToken, std::holds_alternative<RingParcel>(found->second)
                                        ? "the token is for a FrameRing, not a NativeByteBuffer"
                                        : "the token is for a NativeByteBuffer, not a FrameRing");
  }
  --core::counters.tokens;
  return std::get<Wanted>(std::move(tokens.parcels.extract(found).mapped()));
}

template <typename Wanted>
Wanted Redeem(Napi::Value token) {
  std::optional<Wanted> parcel = Withdraw<Wanted>(token);
  if (parcel) return std::move(*parcel);
  throw core::Error(core::kToken,
                    "the token was received or revoked already, or does not come from this "
                    "process and this copy of the package");
}

Napi::Value ShareBuffer(Context& context, const Args& args) {
  const Handle& handle = context.handles.Get(args[0]);
  return Issue(context.env, BufferParcel{handle.storage.ref.Share().SendAway(), handle.extent});
}

Napi::Value ReceiveBuffer(Context& context, const Args& args) {
  auto parcel = Redeem<BufferParcel>(args[1]);
  return OpenHandle(context, args[0],
                    ThreadRef::First(context.env, std::move(parcel.owner).Arrive()), parcel.extent);
}

Napi::Value ShareRing(Context& context, const Args& args) {
  return Issue(context.env, std::make_unique<core::Ring::Port>(context.rings.Get(args[0]).port));
}

Napi::Value ReceiveRing(Context& context, const Args& args) {
  return JoinRing(context, args[0], *Redeem<RingParcel>(args[1]));
}

template <typename Wanted>
Napi::Value Revoke(Context& /*context*/, const Args& args) {
  Withdraw<Wanted>(args[0]);
  return {};
}

}  // namespace

void DefineTokens(Napi::Object exports) {
  Define<ShareBuffer>(exports, "shareBuffer");
  Define<ReceiveBuffer>(exports, "receiveBuffer");
  Define<Revoke<BufferParcel>>(exports, "revokeBuffer");
  Define<ShareRing>(exports, "shareRing");
  Define<ReceiveRing>(exports, "receiveRing");
  Define<Revoke<RingParcel>>(exports, "revokeRing");
}

}  // namespace nbb::binding
