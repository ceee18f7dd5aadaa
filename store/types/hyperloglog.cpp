#include "store/types/hyperloglog.hpp"

#include <algorithm>
#include <cstring>

namespace miniredis::hll {
namespace {

constexpr std::string_view magic = "HYLL";
constexpr size_t encoding_at = 4;
constexpr size_t cache_at = 8;
constexpr char dense_encoding = 0;
constexpr char sparse_encoding = 1;
constexpr uint64_t stale_bit = uint64_t{1} << 63;

constexpr unsigned register_mask = 0x3f;
constexpr size_t longest_short_zero_run = 64;
constexpr size_t longest_ranked_run = 4;
constexpr uint8_t highest_sparse_rank = 32;

/// Four dense registers fill three bytes.
uint32_t load_group(const char* sketch, size_t index) {
  const auto* bytes = reinterpret_cast<const uint8_t*>(sketch) + header_bytes + index / 4 * 3;
  return bytes[0] | bytes[1] << 8 | bytes[2] << 16;
}

struct Run {
  size_t length = 0;
  uint8_t rank = 0;
  uint8_t bytes = 1;
};

/// A run cut off by the end of the string reads as if a zero byte followed.
Run run_at(std::string_view sketch, size_t at) {
  const auto code = static_cast<uint8_t>(sketch[at]);
  if (code >= 0x80) return {(code & 3U) + 1, static_cast<uint8_t>((code >> 2 & 0x1f) + 1)};
  if (code < 0x40) return {code + 1U};
  const unsigned low = at + 1 < sketch.size() ? static_cast<uint8_t>(sketch[at + 1]) : 0;
  return {.length = ((code & 0x3fU) << 8 | low) + 1, .bytes = 2};
}

char ranked_code(uint8_t rank, size_t length) {
  return static_cast<char>(0x80U | (rank - 1U) << 2 | (length - 1));
}

void append_run(std::string& runs, uint8_t rank, size_t length) {
  if (length == 0) return;
  if (rank > 0) return runs.push_back(ranked_code(rank, length));
  if (length > longest_short_zero_run) runs.push_back(static_cast<char>(0x40 | (length - 1) >> 8));
  runs.push_back(static_cast<char>(length - 1));
}

/// Joins equal neighbours among the few runs that a change can have touched.
void join_runs(std::string& sketch, size_t at) {
  constexpr int runs_touched = 5;
  for (int step = 0; step < runs_touched && at + 1 < sketch.size(); ++step) {
    const Run run = run_at(sketch, at);
    const Run next = run_at(sketch, at + 1);
    if (run.rank > 0 && run.rank == next.rank && run.length + next.length <= longest_ranked_run) {
      sketch.replace(at, 2, 1, ranked_code(run.rank, run.length + next.length));
    } else {
      at += run.bytes;
    }
  }
}

Outcome raise_dense(std::string& sketch, Observation seen) {
  if (!make_dense(sketch)) return Outcome::corrupt;
  if (dense_register(sketch, seen.index) >= seen.rank) return Outcome::unchanged;
  set_dense_register(sketch, seen.index, seen.rank);
  return Outcome::raised;
}

/// Where a register lies in a sparse sketch.
struct Place {
  Run run;
  size_t at = 0;
  size_t previous_at = 0;  ///< The run before, or the same one if it is the first.
  size_t registers_before = 0;
};

std::optional<Place> locate(std::string_view sketch, size_t index) {
  size_t previous_at = header_bytes;
  for (size_t at = header_bytes; at < sketch.size();) {
    const Run run = run_at(sketch, at);
    if (index < run.length) return Place{run, at, previous_at, index};
    index -= run.length;
    previous_at = at;
    at += run.bytes;
  }
  return std::nullopt;
}

void merge_dense(Registers& registers, std::string_view sketch) {
  // Unpacking and comparing are separate loops so that the second is vectorized.
  Registers own;
  for (size_t index = 0; index < register_count; index += 4) {
    const uint32_t group = load_group(sketch.data(), index);
    const uint32_t spread = (group & 0x3f) | (group << 2 & 0x3f00) | (group << 4 & 0x3f0000) |
                            (group << 6 & 0x3f000000);
    std::memcpy(&own[index], &spread, sizeof(spread));
  }
  for (size_t i = 0; i < register_count; ++i) registers[i] = std::max(registers[i], own[i]);
}

bool merge_sparse(Registers& registers, std::string_view sketch) {
  size_t index = 0;
  for (size_t at = header_bytes; at < sketch.size();) {
    const Run run = run_at(sketch, at);
    if (run.length > register_count - index) return false;
    for (size_t i = index; run.rank > 0 && i < index + run.length; ++i) {
      registers[i] = std::max(registers[i], run.rank);
    }
    index += run.length;
    at += run.bytes;
  }
  return index == register_count;
}

}  // namespace

std::string empty_sketch() {
  std::string sketch(magic);
  sketch.resize(header_bytes);
  sketch[encoding_at] = sparse_encoding;
  append_run(sketch, 0, register_count);
  return sketch;
}

bool is_sketch(std::string_view bytes) {
  if (bytes.size() < header_bytes || !bytes.starts_with(magic)) return false;
  return is_dense(bytes) ? bytes.size() == dense_bytes : bytes[encoding_at] == sparse_encoding;
}

bool is_dense(std::string_view sketch) { return sketch[encoding_at] == dense_encoding; }

std::optional<uint64_t> cached_count(std::string_view sketch) {
  uint64_t count = 0;
  std::memcpy(&count, &sketch[cache_at], sizeof(count));
  return (count & stale_bit) == 0 ? std::optional(count) : std::nullopt;
}

void set_cached_count(std::span<char> sketch, std::optional<uint64_t> count) {
  uint64_t field = 0;
  std::memcpy(&field, &sketch[cache_at], sizeof(field));
  field = count.value_or(field | stale_bit);
  std::memcpy(&sketch[cache_at], &field, sizeof(field));
}

uint8_t dense_register(std::string_view sketch, size_t index) {
  return load_group(sketch.data(), index) >> (index % 4 * 6) & register_mask;
}

void set_dense_register(std::span<char> sketch, size_t index, uint8_t rank) {
  const size_t shift = index % 4 * 6;
  const uint32_t group =
      (load_group(sketch.data(), index) & ~(register_mask << shift)) | uint32_t{rank} << shift;
  std::memcpy(&sketch[header_bytes + index / 4 * 3], &group, 3);
}

Outcome raise(std::string& sketch, Observation seen, size_t max_sparse_bytes) {
  if (is_dense(sketch) || seen.rank > highest_sparse_rank) return raise_dense(sketch, seen);
  const std::optional<Place> place = locate(sketch, seen.index);
  if (!place) return Outcome::corrupt;
  const Run old = place->run;
  if (old.rank >= seen.rank) return Outcome::unchanged;

  std::string pieces;
  append_run(pieces, old.rank, place->registers_before);
  append_run(pieces, seen.rank, 1);
  append_run(pieces, old.rank, old.length - place->registers_before - 1);
  if (pieces.size() > old.bytes && sketch.size() + pieces.size() - old.bytes > max_sparse_bytes) {
    return raise_dense(sketch, seen);
  }
  sketch.replace(place->at, old.bytes, pieces);
  join_runs(sketch, place->previous_at);
  return Outcome::raised;
}

bool merge_into(Registers& registers, std::string_view sketch) {
  if (!is_dense(sketch)) return merge_sparse(registers, sketch);
  merge_dense(registers, sketch);
  return true;
}

bool make_dense(std::string& sketch) {
  if (is_dense(sketch)) return true;
  Registers registers{};
  if (!merge_sparse(registers, sketch)) return false;
  sketch.resize(header_bytes);
  sketch.resize(dense_bytes);
  sketch[encoding_at] = dense_encoding;
  for (size_t index = 0; index < register_count; ++index) {
    if (registers[index] > 0) set_dense_register(sketch, index, registers[index]);
  }
  return true;
}

}  // namespace miniredis::hll
