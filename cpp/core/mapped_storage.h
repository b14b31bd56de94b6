#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <utility>

#include "core/budget.h"
#include "core/error.h"
#include "core/storage.h"
#include "platform/mapping.h"

namespace nbb::core {

// Storage that is part of a file. The system can take its pages back, so it counts as mapped
// bytes, and neither as live bytes nor towards maxBytes.
class MappedStorage final : public Storage {
 public:
  explicit MappedStorage(std::unique_ptr<platform::Mapping> mapping)
      : Storage(Kind::kMap, mapping->bytes().size()), mapping_(std::move(mapping)) {
    counters.mapped_bytes += capacity();
  }
  ~MappedStorage() override { counters.mapped_bytes -= capacity(); }

  // Null for any other kind of storage.
  static platform::Mapping* MappingOf(const Ref& ref) noexcept {
    if (ref->kind() != Kind::kMap) return nullptr;
    return static_cast<MappedStorage*>(ref.operator->())->mapping_.get();
  }

  // Throws ERR_NBB_TRUNCATED for a mapping that has lost part of its file.
  static void CheckIntact(const Ref& ref) {
    const platform::Mapping* mapping = MappingOf(ref);
    if (mapping == nullptr || !mapping->broken()) return;
    throw Error(kTruncated,
                "the mapped file was truncated, or its disk is full or failed; close the mapping "
                "and map the file again");
  }

  [[nodiscard]] std::byte* data() noexcept override {
    return capacity() > 0 ? mapping_->bytes().data() : Nowhere();
  }

 private:
  std::span<std::byte> Poisonable() noexcept override { return {}; }

  std::unique_ptr<platform::Mapping> mapping_;
};

}  // namespace nbb::core
