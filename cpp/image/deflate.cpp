#include "deflate.h"

#include <isa-l/igzip_lib.h>
#include <libdeflate.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <memory>
#include <new>

namespace nbb::image {
namespace {

void CheckDeflate(bool succeeded) {
  if (!succeeded) throw Failure(kBadImage, "cannot encode the PNG: its compression failed");
}

// Both libraries fall back on stored blocks, which add five bytes to every few thousand.
size_t DeflateBound(size_t size) noexcept { return size + size / 256 + 64; }

Output WithIsal(std::span<uint8_t> data, Search search, bool last) {
  Output blocks(DeflateBound(data.size()));
  Output work(ISAL_DEF_LVL2_DEFAULT);
  const auto stream = std::make_unique_for_overwrite<isal_zstream>();
  isal_deflate_stateless_init(stream.get());
  stream->level = 2;
  stream->level_buf = work.data();
  stream->level_buf_size = work.size();
  stream->hist_bits = search == Search::kRuns ? 2 : 0;
  stream->flush = last ? NO_FLUSH : FULL_FLUSH;
  stream->end_of_stream = last ? 1 : 0;
  stream->next_in = data.data();
  stream->avail_in = data.size();
  stream->next_out = blocks.data();
  stream->avail_out = blocks.size();
  CheckDeflate(isal_deflate_stateless(stream.get()) == COMP_OK);
  blocks.resize(stream->total_out);
  return blocks;
}

// libdeflate always ends its stream. This clears the bit that marks the last block, which only
// inflating can find, and fills the last byte with the head of an empty stored block.
void Reopen(Output& blocks, std::span<uint8_t> data) {
  constexpr int kUnusedBits = 63;
  constexpr int kInLastBlock = 64;
  constexpr int kAtBlockEnd = 128;
  z_stream stream{};
  if (inflateInit2(&stream, -MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_streamp)> end(&stream, inflateEnd);
  stream.next_in = blocks.data();
  stream.avail_in = blocks.size();
  stream.next_out = data.data();
  stream.avail_out = data.size();

  size_t block_start = 0;  // in bits
  size_t block_end = 0;
  do {
    const int status = inflate(&stream, Z_BLOCK);
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    CheckDeflate(status == Z_OK && (stream.data_type & kAtBlockEnd) != 0);
    block_start = block_end;
    block_end = stream.total_in * 8 - (stream.data_type & kUnusedBits);
  } while ((stream.data_type & kInLastBlock) == 0);

  blocks[block_start / 8] &= ~(1U << block_start % 8);
  // libdeflate pads with zeros, as the three bits of that head are.
  if (blocks.size() * 8 - block_end < 3) blocks.push_back(0);
  for (const uint8_t byte : {0x00, 0x00, 0xFF, 0xFF}) blocks.push_back(byte);
}

Output WithLibdeflate(std::span<uint8_t> data, bool last) {
  const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
      libdeflate_alloc_compressor(2), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();
  Output blocks(DeflateBound(data.size()));
  blocks.resize(libdeflate_deflate_compress(compressor.get(), data.data(), data.size(),
                                            blocks.data(), blocks.size()));
  CheckDeflate(!blocks.empty());
  if (!last) Reopen(blocks, data);
  return blocks;
}

}  // namespace

Output Deflate(std::span<uint8_t> data, Search search, bool last) {
  return search == Search::kThorough ? WithLibdeflate(data, last) : WithIsal(data, search, last);
}

}  // namespace nbb::image
