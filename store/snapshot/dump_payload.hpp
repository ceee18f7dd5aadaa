#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "store/entry.hpp"
#include "store/snapshot/rdb_format.hpp"
#include "store/snapshot/value_layouts.hpp"

/// The payloads of DUMP and FUNCTION DUMP: records as in a snapshot, a version and a checksum.
namespace miniredis {

/// The key's value, without its name or deadline.
std::string dump_payload(Entry entry);

/// The same in pieces, made in `Pace`'s steps. Some may be views of the entry.
class DumpPieces {
 public:
  explicit DumpPieces(Entry entry);

  const std::deque<std::string_view>& pieces() const { return pieces_; }
  size_t size() const { return size_; }
  /// Of memory.
  size_t bytes() const { return kept_bytes_; }

 private:
  void add_collection(const Value& value);
  void add_long_string(std::string_view text);
  void add_footer();
  std::string_view keep(std::string bytes);

  std::deque<std::string> kept_;
  std::deque<std::string_view> pieces_;
  size_t kept_bytes_ = 0;
  size_t size_ = 0;
};
std::string libraries_payload(std::span<const std::string_view> codes);

/// The records, or nothing if the version or the checksum is wrong.
std::optional<std::string_view> payload_records(std::string_view payload);

struct RestoredValue {
  std::unique_ptr<Value> value;
  std::string text;  ///< Without a value: a short string.
  const char* mended_fault = nullptr;
};

/// These throw an `rdb::Error`, also if decompressing would give more than `most_expansion` bytes.
RestoredValue restore_value(std::string_view records, const ValueLayouts& layouts,
                            uint64_t most_expansion = UINT64_MAX);
std::vector<std::string> restore_libraries(std::string_view records, uint64_t most_expansion);

}  // namespace miniredis
