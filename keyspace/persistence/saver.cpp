#include "keyspace/persistence/saver.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "config/settings.hpp"
#include "keyspace/core/changes.hpp"
#include "keyspace/core/host.hpp"
#include "keyspace/core/redis_version.hpp"
#include "keyspace/persistence/snapshot_settings.hpp"
#include "keyspace/scripting/libraries.hpp"
#include "store/clock.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr Millis time_between_retries = 5000;

}  // namespace

void SnapshotSaver::count_from_now() {
  history_.saved_at = with_.clock.now();
  history_.saved_at_unix = with_.wall.to_unix(history_.saved_at) / 1000;
  history_.saved_changes = with_.changes.count();
}

bool SnapshotSaver::is_due() const {
  const Millis now = with_.store.now();
  if (history_.last_error && now - history_.last_started_at < time_between_retries) return false;
  return std::ranges::any_of(with_.settings.save, [&](SavePoint point) {
    return (now - history_.saved_at) / 1000 >= point.seconds &&
           with_.changes.count() - history_.saved_changes >= static_cast<uint64_t>(point.changes);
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
  property("ctime", std::to_string(with_.wall.to_unix(with_.store.now()) / 1000));
  for (const auto& [name, library] : with_.libraries.all()) {
    out.tag(rdb::Tag::function_library);
    out.string(library.code);
  }
  return out.take();
}

void SnapshotSaver::start() {
  const Settings& settings = with_.settings;
  MINIREDIS_ASSERT(is_idle());
  ++history_.saves_begun;
  disk_is_busy_ = true;
  is_abandoned_ = lacked_memory_ = false;
  changes_at_start_ = with_.changes.count();
  history_.last_started_at = with_.store.now();
  requests_.emplace_back(BeginSave{settings.rdbcompression, settings.rdbchecksum});
  rdb::Chunk head;
  // Function libraries can make it large.
  const bool has_head = try_to([&] { head = file_head(); });
  walk_ = std::make_unique<SnapshotWalk>(with_.store, with_.wall, std::move(head));
  if (!has_head) walk_->fail();
  with_.host.log(LogLevel::notice, fmt::format("Saving {} keys", walk_->total_keys()));
}

void SnapshotSaver::abandon() {
  if (!is_saving()) return;
  is_abandoned_ = true;
  if (!walk_) return;
  walk_->abandon();
  requests_.emplace_back(AbandonSave{});
}

void SnapshotSaver::abandon_failed_walk() {
  if (!walk_ || !walk_->has_failed() || walk_->is_abandoned()) return;
  lacked_memory_ = true;
  walk_->abandon();
  requests_.emplace_back(AbandonSave{});
}

void SnapshotSaver::send() {
  abandon_failed_walk();
  if (!walk_ || walk_->is_abandoned()) return;
  for (rdb::Chunk& chunk : walk_->records().take_ready()) requests_.emplace_back(std::move(chunk));
}

bool SnapshotSaver::drop_finished_walk() {
  abandon_failed_walk();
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
  Host& host = with_.host;
  const std::string path = snapshot_path(with_.settings);
  if (lacked_memory_) end.error = "the system refused it memory";
  if (!end.error && !end.was_committed) {
    host.log(LogLevel::notice, "The save was cancelled");
    return Outcome::abandoned;
  }
  history_.last_duration = with_.store.now() - history_.last_started_at;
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
