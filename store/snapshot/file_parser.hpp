#pragma once

#include "store/snapshot/disk_messages.hpp"
#include "store/snapshot/files.hpp"
#include "store/snapshot/rdb_reader.hpp"

namespace miniredis::rdb {

/// Turns a snapshot file into batches of keys with their values ready-made.
class FileParser {
 public:
  FileParser(std::unique_ptr<InputFile> file, const BeginLoad& options);

  /// As much as the keyspace takes in about half a millisecond. An error names its offset.
  LoadedBatch next_batch();

 private:
  void read_header();
  void fill(LoadedBatch& batch);
  size_t read_key(Tag tag, LoadedBatch& batch);
  void report_mend(LoadedBatch& batch, const char* fault);
  void select_database();
  void verify_checksum();

  std::unique_ptr<InputFile> file_;
  BeginLoad options_;
  Reader in_;
  int version_ = 0;
  int db_ = 0;
  uint64_t mended_keys_ = 0;
  LoadedKey next_;  ///< Gathers what comes ahead of a key.
  std::optional<std::string_view> key_being_read_;
};

/// How an error names a key: quoted, cut short, and with only printable characters.
std::string quoted_key(std::string_view key);
/// For the log.
std::string mend_notice(std::string_view key, const char* fault);

}  // namespace miniredis::rdb
