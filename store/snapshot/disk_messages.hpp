#pragma once

#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "store/snapshot/files.hpp"
#include "store/snapshot/rdb_writer.hpp"
#include "store/snapshot/value_layouts.hpp"
#include "store/value.hpp"

/// What the keyspace asks of the snapshot actor, and hears back.
namespace miniredis {

/// Answered by one `SaveEnded`: after `CommitSave` or `AbandonSave`, or sooner if it fails.
struct BeginSave {
  bool compresses = true;
  bool has_checksum = true;
};
struct CommitSave {};
struct AbandonSave {};
struct ChunkWritten {
  size_t footprint = 0;
};
struct SaveEnded {
  std::optional<std::string> error;
  bool was_committed = false;
  uint64_t file_bytes = 0;
};

/// Each of these two is answered by one `LoadedBatch`, until the last.
struct BeginLoad {
  ValueLayouts layouts;
  int databases = 0;
  bool verifies_checksum = true;
};
struct LoadMore {};

struct LoadedKey {
  size_t key_offset = 0;  ///< In the batch's text. A short string follows its key there.
  size_t key_size = 0;
  size_t string_size = 0;
  std::unique_ptr<Value> value;
  uint64_t file_offset = 0;
  std::optional<int64_t> unix_deadline;
  std::optional<uint32_t> idle_seconds;
  std::optional<uint8_t> frequency;
};

struct LoadedBatch {
  int db = 0;
  std::string text;
  std::vector<LoadedKey> keys;
  std::vector<std::string> libraries;

  uint64_t bytes_read = 0;
  uint64_t file_bytes = 0;  ///< 0 if there is no file.
  bool is_last = false;
  std::optional<std::string> error;
  std::vector<std::string> notices;  ///< For the log.

  std::string_view name_of(const LoadedKey& key) const {
    return std::string_view(text).substr(key.key_offset, key.key_size);
  }
  std::string_view string_of(const LoadedKey& key) const {
    return std::string_view(text).substr(key.key_offset + key.key_size, key.string_size);
  }
};

/// A large value from another node, which would take the keyspace too long to build. Answered by
/// one `ValueBuilt`.
struct BuildValue {
  std::shared_ptr<InputFile> pieces;
  ValueLayouts layouts;
  uint64_t most_expansion = UINT64_MAX;
};
struct ValueBuilt {
  std::unique_ptr<Value> value;
  std::string error;  ///< Without a value.
};

using DiskRequest =
    std::variant<BeginSave, rdb::Chunk, CommitSave, AbandonSave, BeginLoad, LoadMore, BuildValue>;
using DiskReport = std::variant<ChunkWritten, SaveEnded, LoadedBatch, ValueBuilt>;

}  // namespace miniredis
