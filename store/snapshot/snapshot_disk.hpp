#pragma once

#include "store/snapshot/disk_messages.hpp"
#include "store/snapshot/file_parser.hpp"
#include "store/snapshot/files.hpp"

namespace miniredis {

/// The snapshot actor's state: the file, and all that is slow about reading and writing it.
///
/// A save goes to a temporary file, which is synced and then renamed over the last snapshot. So the
/// name always stands for a whole snapshot, whatever fails and whoever else saves there.
class SnapshotDisk {
 public:
  SnapshotDisk(std::unique_ptr<SnapshotFolder> folder, std::string file_name)
      : folder_(std::move(folder)), file_name_(std::move(file_name)) {}

  std::optional<DiskReport> handle(const DiskRequest& request);

 private:
  using Report = std::optional<DiskReport>;

  Report serve(const BeginSave& options);
  Report serve(const rdb::Chunk& chunk);
  Report serve(CommitSave /*unused*/);
  Report serve(AbandonSave /*unused*/);
  Report serve(const BeginLoad& options);
  Report serve(LoadMore /*unused*/);
  static Report serve(const BuildValue& order);
  void write(std::string_view bytes);
  LoadedBatch next_batch();

  std::unique_ptr<SnapshotFolder> folder_;
  std::string file_name_;

  std::unique_ptr<TemporaryFile> output_;  ///< Null unless a save is going well.
  BeginSave options_;
  uint64_t checksum_ = 0;
  uint64_t written_bytes_ = 0;
  std::string compressed_;

  std::unique_ptr<rdb::FileParser> parser_;
};

}  // namespace miniredis
