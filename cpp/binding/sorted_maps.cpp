// SortedBufferMap. A function on a key takes the map's id, the key, and whether a string has one
// character to a byte rather than text for UTF-8. Keys go back in that first form.

#include <algorithm>
#include <string_view>
#include <utility>

#include "binding/arguments.h"
#include "binding/context.h"
#include "binding/entry.h"
#include "binding/opening.h"
#include "core/heap.h"

namespace nbb::binding {
namespace {

// It is a copy, since the order of the tree must not rest on bytes that others can change.
std::string_view ToKey(Context& context, MapHandle& map, const Args& args) {
  if (!args[1].IsString()) {
    const std::span<const std::byte> bytes = ToSource(context, args[1]);
    return map.key.assign(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  }
  const auto get = ToBool(args[2]) ? napi_get_value_string_latin1 : napi_get_value_string_utf8;
  size_t size = 0;
  get(context.env, args[1], nullptr, 0, &size);
  map.key.resize(size + 1);
  get(context.env, args[1], map.key.data(), size + 1, &size);
  return {map.key.data(), size};
}

core::SortedMap::Value ToValue(Context& context, Napi::Value value) {
  if (value.IsNumber()) {
    const Handle& handle = context.handles.Get(value);
    return {handle.storage.ref.Share(), handle.extent.offset, handle.extent.length};
  }
  const std::span<const std::byte> bytes = JsBytes::Expect(value).bytes;
  core::Ref copy = core::MakeArray(bytes.size(), alignof(std::max_align_t));
  copy->Expose(0, bytes.size(), false);
  std::ranges::copy(bytes, copy->data());
  return {std::move(copy), 0, bytes.size()};
}

// Returns the number of entries.
Napi::Value Changed(Context& context, MapHandle& map) {
  constexpr size_t kStep = size_t{64} << 10;  // Telling the engine costs as much as a lookup.
  map.pressure.Resize(map.entries.footprint() / kStep * kStep);
  return FromSize(context.env, map.entries.size());
}

void MapCollected(Context& context, uint64_t id) {
  MapHandle* map = context.maps.Find(id);
  if (map == nullptr) return;
  const Leak leak{core::Kind::kArray, map->entries.footprint(), std::move(map->origin)};
  context.maps.Erase(id);
  if (leak.length > 0) Report(context, leak);
}

Napi::Value OpenMap(Context& context, const Args& args) {
  std::string origin = args[1].IsString() ? args[1].As<Napi::String>().Utf8Value() : "";
  MapHandle& map = context.maps.Open<MapCollected>(args[0], context.env);
  map.origin = std::move(origin);
  return FromSize(context.env, map.id);
}

Napi::Value CloseMap(Context& context, const Args& args) {
  context.maps.Erase(ToSize(args[0]));
  return {};
}

Napi::Value ClearMap(Context& context, const Args& args) {
  MapHandle& map = context.maps.Get(args[0]);
  map.entries.Clear();
  return Changed(context, map);
}

Napi::Value MapSet(Context& context, const Args& args) {
  MapHandle& map = context.maps.Get(args[0]);
  map.entries.Set(ToKey(context, map, args), ToValue(context, args[3]));
  return Changed(context, map);
}

Napi::Value MapDelete(Context& context, const Args& args) {
  MapHandle& map = context.maps.Get(args[0]);
  map.entries.Erase(ToKey(context, map, args));
  return Changed(context, map);
}

Napi::Value MapHas(Context& context, const Args& args) {
  MapHandle& map = context.maps.Get(args[0]);
  return Napi::Boolean::New(context.env, map.entries.Find(ToKey(context, map, args)) != nullptr);
}

Napi::Value MapGet(Context& context, const Args& args) {
  MapHandle& map = context.maps.Get(args[0]);
  const core::SortedMap::Value* value = map.entries.Find(ToKey(context, map, args));
  if (value == nullptr) return {};
  return OpenHandle(context, args[3], ThreadRef::First(context.env, value->storage.Share()),
                    {value->offset, value->length, value->length});
}

Napi::Value MapSeek(Context& context, const Args& args) {
  MapHandle& map = context.maps.Get(args[0]);
  const auto from = args[1].IsUndefined() ? std::nullopt : std::optional(ToKey(context, map, args));
  const std::string* key = map.entries.Seek(from, ToBool(args[3]), ToBool(args[4]));
  napi_value result = nullptr;
  if (key != nullptr &&
      napi_create_string_latin1(context.env, key->data(), key->size(), &result) != napi_ok) {
    throw Napi::Error::New(context.env);
  }
  return {context.env, result};
}

}  // namespace

void DefineSortedMaps(Napi::Object exports) {
  Define<OpenMap>(exports, "openMap");
  Define<CloseMap>(exports, "closeMap");
  Define<ClearMap>(exports, "clearMap");
  Define<MapSet>(exports, "mapSet");
  Define<MapDelete>(exports, "mapDelete");
  Define<MapHas>(exports, "mapHas");
  Define<MapGet>(exports, "mapGet");
  Define<MapSeek>(exports, "mapSeek");
}

}  // namespace nbb::binding
