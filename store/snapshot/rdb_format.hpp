#pragma once

#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <utility>

/// The constants of Redis's RDB format, which snapshots and DUMP payloads share.
namespace miniredis::rdb {

constexpr std::string_view magic = "REDIS";
constexpr int written_version = 10;  ///< Redis 7.0's.
constexpr int newest_version = 12;
constexpr int first_version_with_checksum = 5;

/// The byte that starts a record: a value's type and encoding, or something else.
enum class Tag : uint8_t {
  string = 0,
  list = 1,
  set = 2,
  zset_with_text_scores = 3,
  hash = 4,
  zset = 5,
  early_module = 6,
  module = 7,
  hash_zipmap = 9,
  list_ziplist = 10,
  set_intset = 11,
  zset_ziplist = 12,
  hash_ziplist = 13,
  list_of_ziplists = 14,
  stream_v1 = 15,
  hash_listpack = 16,
  zset_listpack = 17,
  list_of_listpacks = 18,
  stream_v2 = 19,
  set_listpack = 20,
  stream_v3 = 21,
  early_hash_with_ttls = 22,
  early_hash_listpack_with_ttls = 23,
  hash_with_ttls = 24,
  hash_listpack_with_ttls = 25,

  cell_sizes = 244,
  function_library = 245,
  early_function = 246,
  module_data = 247,
  idle_seconds = 248,
  frequency = 249,
  property = 250,
  database_sizes = 251,
  deadline_millis = 252,
  deadline_seconds = 253,
  database = 254,
  end = 255,
};

/// The first byte of a length. Below `length_14_bits` it is the length itself.
constexpr uint8_t length_14_bits = 0x40;
constexpr uint8_t length_32_bits = 0x80;
constexpr uint8_t length_64_bits = 0x81;
/// In place of a string's length.
constexpr uint8_t string_as_int8 = 0xc0;
constexpr uint8_t string_as_int16 = 0xc1;
constexpr uint8_t string_as_int32 = 0xc2;
constexpr uint8_t string_as_lzf = 0xc3;

/// Why some bytes cannot be loaded.
class Error : public std::runtime_error {
 public:
  enum class Kind : uint8_t { malformed, unsupported, too_large };

  explicit Error(const std::string& cause, Kind kind = Kind::malformed)
      : std::runtime_error(cause), kind_(kind) {}
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

inline void require(bool holds, const char* cause) {
  if (!holds) throw Error(cause);
}

/// CRC-64/Jones, continued from `so_far`, which starts at 0.
uint64_t checksum(uint64_t so_far, std::string_view bytes);

/// For a fault that Redis lets pass, and where the right value is plain: mostly a stored count that
/// what it counts contradicts. The decoder goes by the data, and notes the first such fault here.
class Mends {
 public:
  void expect(bool is_right, const char* fault) {
    if (!is_right && fault_ == nullptr) fault_ = fault;
  }
  /// Null if there has been none since the last call.
  const char* take() { return std::exchange(fault_, nullptr); }

 private:
  const char* fault_ = nullptr;
};

}  // namespace miniredis::rdb
