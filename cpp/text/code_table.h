#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "text/charset.h"
#include "text/utf8_table.h"

namespace nbb::text {

// What each sequence of bytes stands for in one encoding. It never changes, and any thread may use
// it.
//
// scripts/code-tables.js writes it as little-endian words of 32 bits: the count of nodes, the
// nodes, and GB18030's runs of four-byte sequences, each as its first number and its first code
// point. A node has an entry for each next byte, and then one for when no such byte follows. A
// sequence starts at the first node. An entry is a code point, kInvalidMark, or one of those below.
class CodeTable {
 public:
  static constexpr uint32_t kFourBytes = 0x110002;
  static constexpr uint32_t kNode = 1U << 29;       // and its index
  static constexpr uint32_t kTwoPoints = 1U << 30;  // the first in bits 16 to 23, the second below
  static constexpr size_t kAlone = 256;

  // Keeps the first table of each name, for good. It trusts `words`.
  static void Add(const std::string& name, Bytes words);
  // Null if none was added.
  static CodeTable* Find(const std::string& name);

  explicit CodeTable(Bytes words);

  [[nodiscard]] uint32_t First(uint8_t byte) const noexcept { return Next(kNode, byte); }
  // `node` is an entry with kNode, and `next` is a byte or kAlone.
  [[nodiscard]] uint32_t Next(uint32_t node, size_t next) const noexcept {
    return words_[1 + (node ^ kNode) * (kAlone + 1) + next];
  }
  // Two bytes from 0x21 to 0x7E, as a shifting encoding writes those of EUC.
  [[nodiscard]] char32_t Shifted(uint8_t row, uint8_t cell) const noexcept {
    return Next(First(row | 0x80), cell | 0x80);
  }
  // The bytes are in the ranges of their places.
  [[nodiscard]] char32_t FourBytes(Bytes bytes) const noexcept;

  // Whether each byte is one code point, or invalid.
  [[nodiscard]] bool is_one_to_one() const noexcept { return words_[0] == 1; }

  [[nodiscard]] Utf8Table& utf8() noexcept { return utf8_; }

 private:
  static constexpr uint32_t kRunStep = 32;

  struct Run {
    uint32_t number;
    char32_t point;
  };

  std::vector<uint32_t> words_;
  std::vector<Run> runs_;
  std::vector<uint16_t> run_at_;  // where to start looking, for every kRunStep numbers
  Utf8Table utf8_;
};

// The encodings of the WHATWG Encoding Standard. Each is null for any other name, and the decoder
// also until its table is added. Only those that C libraries lack have an encoder here.
std::unique_ptr<Decoder> MakeWebDecoder(const std::string& name);
std::unique_ptr<Encoder> MakeWebEncoder(const std::string& name);

}  // namespace nbb::text
