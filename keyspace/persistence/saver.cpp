#include "keyspace/persistence/saver.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/assert.hpp"
#include "keyspace/core/redis_version.hpp"
#include "keyspace/engine.hpp"
#include "keyspace/persistence/snapshot_settings.hpp"
#include "keyspace/scripting/scripting.hpp"

namespace miniredis {
namespace {

constexpr Millis time_between_retries = 5000;

}  // namespace

void SnapshotSaver::count_from_now() {
  history_.saved_at = engine_.clock().now();
  history_.saved_at_unix = engine_.wall().to_unix(history_.saved_at) / 1000;
  history_.saved_changes = engine_.changes().count();
}

bool SnapshotSaver::is_due() const {
  const Millis now = engine_.store().now();
  if (history_.last_error && now - history_.last_started_at < time_between_retries) return false;
  return std::ranges::any_of(engine_.settings().save, [&](SavePoint point) {
    return (now - history_.saved_at) / 1000 >= point.seconds &&
           engine_.changes().count() - history_.saved_changes >=
               static_cast<uint64_t>(point.changes);
  });
}

rdb::Chunk SnapshotSaver::file_head() const {
  rdb::Writer out;
  out.raw(fmt::format("{}{:04}", rdb::magic, rdb::written_version));
  const auto property = [&](std::string_view name, std::string_view value) {
    out.tag(rdb::Tag::property);
    out.string(name);
    out.string(value);
  };
  property("redis-ver", compatible_redis_version);
  property("miniredis-ver", miniredis_version());
  property("ctime", std::to_string(engine_.wall().to_unix(engine_.store().now()) / 1000));
  for (const auto& [name, library] : engine_.scripting().libraries().all()) {
    out.tag(rdb::Tag::function_library);
    out.string(library.code);
  }
  return out.take();
}

void SnapshotSaver::start() {
  const Settings& settings = engine_.settings();
  // Half of a snapshot must never replace the whole.
  MINIREDIS_ASSERT(is_idle() && !engine_.is_loading());
  ++history_.saves_begun;
  disk_is_busy_ = true;
  is_abandoned_ = false;
  changes_at_start_ = engine_.changes().count();
  history_.last_started_at = engine_.store().now();
  requests_.emplace_back(BeginSave{settings.rdbcompression, settings.rdbchecksum});
  walk_ = std::make_unique<SnapshotWalk>(engine_.store(), engine_.wall(), file_head());
  engine_.host().log(LogLevel::notice, fmt::format("Saving {} keys", walk_->total_keys()));
}

void SnapshotSaver::abandon() {
  if (!is_saving()) return;
  is_abandoned_ = true;
  if (!walk_) return;
  walk_->abandon();
  requests_.emplace_back(AbandonSave{});
}

void SnapshotSaver::send() {
  if (!walk_ || walk_->is_abandoned()) return;
  for (rdb::Chunk& chunk : walk_->records().take_ready()) requests_.emplace_back(std::move(chunk));
}

bool SnapshotSaver::drop_finished_walk() {
  if (!walk_ || !walk_->is_finished()) return false;
  if (!walk_->is_abandoned()) {
    walk_->records().flush();
    send();
    requests_.emplace_back(CommitSave{});
  }
  walk_.reset();
  return true;
}

void SnapshotSaver::written(ChunkWritten chunk) {
  if (walk_ && !walk_->is_abandoned()) walk_->records().written(chunk.footprint);
}

SnapshotSaver::Outcome SnapshotSaver::ended(SaveEnded end) {
  MINIREDIS_ASSERT(disk_is_busy_ && !(end.was_committed && walk_));
  disk_is_busy_ = false;
  if (walk_) walk_->abandon();
  Host& host = engine_.host();
  const std::string path = snapshot_path(engine_.settings());
  if (!end.error && !end.was_committed) {
    host.log(LogLevel::notice, "The save was cancelled");
    return Outcome::abandoned;
  }
  history_.last_duration = engine_.store().now() - history_.last_started_at;
  history_.last_error = std::move(end.error);
  if (history_.last_error) {
    host.log(LogLevel::warning, fmt::format("Failed to save {}: {}", path, *history_.last_error));
  } else {
    count_from_now();
    history_.saved_changes = changes_at_start_;
    ++history_.saves;
    host.log(LogLevel::notice, fmt::format("Saved {} bytes to {} in {} ms", end.file_bytes, path,
                                           *history_.last_duration));
  }
  // One that was abandoned too late to stop it is not the save that anyone now waits for.
  if (is_abandoned_) return Outcome::abandoned;
  return history_.last_error ? Outcome::failed : Outcome::saved;
}

}  // namespace miniredis
