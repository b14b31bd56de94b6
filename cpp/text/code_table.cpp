#include "text/code_table.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <map>
#include <mutex>

namespace nbb::text {
namespace {

static_assert(std::endian::native == std::endian::little);

struct CodeTables {
  std::mutex mutex;
  std::map<std::string, CodeTable> by_name;
};

// Never destroyed: other threads may still use it while the process exits.
CodeTables& AllCodeTables() {
  static auto* const tables = new CodeTables;
  return *tables;
}

}  // namespace

void CodeTable::Add(const std::string& name, Bytes words) {
  CodeTables& tables = AllCodeTables();
  const std::lock_guard lock(tables.mutex);
  tables.by_name.try_emplace(name, words);
}

CodeTable* CodeTable::Find(const std::string& name) {
  CodeTables& tables = AllCodeTables();
  const std::lock_guard lock(tables.mutex);
  const auto found = tables.by_name.find(name);
  return found != tables.by_name.end() ? &found->second : nullptr;
}

CodeTable::CodeTable(Bytes words) : words_(words.size() / sizeof(uint32_t)) {
  std::memcpy(words_.data(), words.data(), words_.size() * sizeof(uint32_t));
  for (size_t at = 1 + words_[0] * (kAlone + 1); at + 1 < words_.size(); at += 2) {
    runs_.push_back({words_[at], words_[at + 1]});
  }
  for (size_t run = 1; run < runs_.size(); ++run) {
    run_at_.resize((runs_[run].number + kRunStep - 1) / kRunStep, static_cast<uint16_t>(run - 1));
  }
  for (size_t value = 0; value < kAlone; ++value) {
    const auto byte = static_cast<uint8_t>(value);
    const uint32_t entry = First(byte);
    if ((entry & kNode) == 0 || Next(entry, kAlone) != kInvalidMark) {
      utf8_.SetSingle(byte, entry);
      continue;
    }
    for (size_t trail = 0; trail < kAlone; ++trail) {
      utf8_.SetPair(byte, static_cast<uint8_t>(trail), Next(entry, trail));
    }
  }
}

char32_t CodeTable::FourBytes(Bytes bytes) const noexcept {
  const uint32_t number =
      (((bytes[0] - 0x81U) * 10 + bytes[1] - '0') * 126 + bytes[2] - 0x81) * 10 + bytes[3] - '0';
  size_t index = run_at_[std::min<size_t>(number / kRunStep, run_at_.size() - 1)];
  while (index + 1 < runs_.size() && runs_[index + 1].number <= number) ++index;
  const Run& run = runs_[index];
  return run.point == kInvalidMark ? kInvalidMark : run.point + (number - run.number);
}

}  // namespace nbb::text
