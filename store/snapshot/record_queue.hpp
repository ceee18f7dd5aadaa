#pragma once

#include <vector>

#include "store/snapshot/rdb_writer.hpp"

namespace miniredis {

/// A snapshot's records on their way to the disk, cut into chunks.
///
/// One large record at a time may be written in pieces. Nothing may come between those in the file,
/// so whole records that are written meanwhile are held back until it ends. Each chunk of whole
/// records names its database anew, which lets it go anywhere.
class RecordQueue {
 public:
  static constexpr size_t chunk_bytes = size_t{128} * 1024;

  /// Where to write a whole record. Call `end_record` after each.
  rdb::Writer& begin_record(int db);
  void end_record() {
    if (whole_.size() >= chunk_bytes) cut_whole();
  }

  /// Where to write the large record. Call `end_piece` after each piece.
  rdb::Writer& begin_large_record(int db);
  rdb::Writer& large_record() { return large_; }
  void end_piece();
  void end_large_record();

  /// Makes ready what does not fill a chunk.
  void flush() { cut_whole(); }
  /// What comes next in the file. It counts as queued until `written`.
  std::vector<rdb::Chunk> take_ready() { return std::exchange(ready_, {}); }
  void add_ready(rdb::Chunk chunk);
  void written(size_t footprint) { queued_bytes_ -= footprint; }

  /// What waits only for the disk, and all that is not on it yet.
  size_t queued_bytes() const { return queued_bytes_; }
  size_t backlog_bytes() const { return queued_bytes_ + held_bytes_; }

 private:
  static constexpr int no_database = -1;

  void cut_whole();

  rdb::Writer whole_;
  int whole_db_ = no_database;
  rdb::Writer large_{rdb::Writer::LongStrings::borrowed};
  bool large_is_open_ = false;
  std::vector<rdb::Chunk> held_;
  std::vector<rdb::Chunk> ready_;
  size_t held_bytes_ = 0;
  size_t queued_bytes_ = 0;
};

}  // namespace miniredis
