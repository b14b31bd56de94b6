#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "text/bytes.h"
#include "text/charset.h"

namespace nbb::text {

// Converts one text after another, each in any pieces. The result never depends on where those end.
class Transcoder {
 public:
  // The orders are those of `ON_INVALID` and `BOM` in src/text/transcoder.ts.
  enum class OnInvalid : uint8_t { kThrow, kReplace, kSkip };
  enum class Bom : uint8_t { kDrop, kKeep, kDetect };

  struct Options {
    std::string from;  // as iconv names them
    std::string to;
    OnInvalid on_invalid = OnInvalid::kThrow;
    Bom bom = Bom::kDrop;
  };

  struct Progress {
    size_t read = 0;
    size_t written = 0;
    bool done = false;
  };

  static bool Supports(const std::string& name);

  // Both encodings are supported.
  explicit Transcoder(Options options);

  // Writes whole characters. Unless it is done, the next call must start with the unread bytes.
  // `last` ends the text. Throws Malformed. After either, the next call starts a new text.
  Progress Run(Bytes source, Room room, bool last);

 private:
  // What is known of the text so far. Offsets count from its start.
  struct State {
    Decoder* decoder = nullptr;  // null until a byte-order mark is found or ruled out
    std::string_view marked_as;
    uint64_t reported = 0;  // as read
    uint64_t fed = 0;       // decoded, or in `carry_`
    uint64_t batch_start = 0;
    size_t encoded = 0;  // of the batch
    bool started = false;
    bool decoded_all = false;
  };

  void Feed(Bytes bytes, bool last);
  bool ChooseDecoder(bool last);
  bool Drain(Room room, size_t& written);
  void Refuse(size_t index) const;
  void Reset() noexcept;

  Options options_;
  std::optional<UnicodeForm> source_form_;
  std::unique_ptr<Decoder> declared_;
  std::unique_ptr<Decoder> marked_;  // the one that a byte-order mark asked for
  std::unique_ptr<Encoder> encoder_;
  bool target_is_unicode_;
  State state_;
  std::vector<uint8_t> carry_;  // the start of a character, or of a byte-order mark
  Batch batch_;
};

}  // namespace nbb::text
