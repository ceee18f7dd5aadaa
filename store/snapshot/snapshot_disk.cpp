#include "store/snapshot/snapshot_disk.hpp"

#include <system_error>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "store/snapshot/value_decoder.hpp"

namespace miniredis {

std::optional<DiskReport> SnapshotDisk::handle(const DiskRequest& request) {
  try {
    return std::visit([this](const auto& what) { return this->serve(what); }, request);
  } catch (const std::system_error& error) {
    if (std::holds_alternative<BeginLoad>(request)) {
      return LoadedBatch{.is_last = true, .error = error.what()};
    }
    output_.reset();
    return SaveEnded{error.what()};
  }
}

SnapshotDisk::Report SnapshotDisk::serve(const BeginSave& options) {
  MINIREDIS_ASSERT(!output_);
  options_ = options;
  checksum_ = written_bytes_ = 0;
  output_ = folder_->create_temporary();
  return {};
}

SnapshotDisk::Report SnapshotDisk::serve(const rdb::Chunk& chunk) {
  if (!output_) return {};
  compressed_.clear();
  // A large chunk that there is no memory to compress is as good plain.
  if (options_.compresses && !chunk.compressible.empty() &&
      try_to([&] { chunk.compress_into(compressed_); })) {
    write(compressed_);
  } else {
    write(chunk.bytes);
  }
  return ChunkWritten{chunk.footprint()};
}

void SnapshotDisk::write(std::string_view bytes) {
  if (options_.has_checksum) checksum_ = rdb::checksum(checksum_, bytes);
  output_->write(bytes);
  written_bytes_ += bytes.size();
}

SnapshotDisk::Report SnapshotDisk::serve(CommitSave /*unused*/) {
  if (!output_) return {};
  std::string().swap(compressed_);
  rdb::Writer end;
  end.tag(rdb::Tag::end);
  write(end.take().bytes);
  end.little_endian(checksum_);
  write(end.take().bytes);
  output_->sync();
  output_->rename_to(file_name_);
  output_.reset();
  folder_->sync();
  return SaveEnded{.was_committed = true, .file_bytes = written_bytes_};
}

SnapshotDisk::Report SnapshotDisk::serve(AbandonSave /*unused*/) {
  if (!output_) return {};
  output_.reset();
  return SaveEnded{};
}

SnapshotDisk::Report SnapshotDisk::serve(const BeginLoad& options) {
  const std::vector<std::string> leftovers = folder_->remove_leftovers();
  auto file = folder_->open(file_name_);
  if (file) parser_ = std::make_unique<rdb::FileParser>(std::move(file), options);
  LoadedBatch batch = parser_ ? next_batch() : LoadedBatch{.is_last = true};
  for (const std::string& name : leftovers) {
    batch.notices.push_back("Removed " + name + ", which an interrupted save left behind");
  }
  return batch;
}

SnapshotDisk::Report SnapshotDisk::serve(LoadMore /*unused*/) {
  if (!parser_) return {};
  return next_batch();
}

SnapshotDisk::Report SnapshotDisk::serve(const BuildValue& order) {
  try {
    rdb::Reader in(*order.pieces);
    in.limit_expansion(order.most_expansion);
    const Attempt attempt;
    std::unique_ptr<Value> value = rdb::read_value(in, rdb::Tag{in.byte()}, order.layouts).value;
    rdb::require(value && !value->empty() && in.remaining() == 0, "it is not one large value");
    return ValueBuilt{std::move(value)};
  } catch (const rdb::Error& error) {
    return ValueBuilt{.error = error.what()};
  } catch (const std::bad_alloc&) {
    return ValueBuilt{.error = "there is no memory for it"};
  }
}

LoadedBatch SnapshotDisk::next_batch() {
  LoadedBatch batch = parser_->next_batch();
  if (batch.is_last) parser_.reset();
  return batch;
}

}  // namespace miniredis
