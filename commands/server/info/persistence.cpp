#include "keyspace/persistence/persistence.hpp"

#include "commands/server/info/sections.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

void write_loading_progress(InfoText& info, const SnapshotLoader::Progress& progress) {
  Engine& engine = info.engine();
  const auto done = static_cast<double>(std::max<uint64_t>(progress.bytes_read, 1));
  const double all = std::max(static_cast<double>(progress.file_bytes), done);
  const double seconds = static_cast<double>(engine.store().now() - progress.started_at) / 1000;
  info.field("loading_start_time", engine.wall().to_unix(progress.started_at) / 1000);
  info.field("loading_total_bytes", progress.file_bytes);
  info.field("loading_loaded_bytes", progress.bytes_read);
  info.decimal("loading_loaded_perc", progress.bytes_read == 0 ? 0 : done * 100 / all);
  info.field("loading_eta_seconds", static_cast<int64_t>(seconds * (all - done) / done));
}

}  // namespace

void write_persistence_section(InfoText& info) {
  Engine& engine = info.engine();
  const SnapshotSaver& saver = engine.persistence().saver();
  const SnapshotSaver::History& history = saver.history();
  const SnapshotLoader::Progress& loaded = engine.persistence().loader().progress();
  const SnapshotWalk* walk = saver.is_saving() ? saver.walk() : nullptr;
  info.field("loading", engine.persistence().is_loading() ? 1 : 0);
  info.field("async_loading", 0);
  info.field("current_save_keys_processed", walk != nullptr ? walk->saved_keys() : 0);
  info.field("current_save_keys_total", walk != nullptr ? walk->total_keys() : 0);
  info.field("rdb_changes_since_last_save", engine.changes().count() - history.saved_changes);
  info.field("rdb_bgsave_in_progress", engine.persistence().is_saving_or_about_to() ? 1 : 0);
  info.field("rdb_last_save_time", history.saved_at_unix);
  info.field("rdb_last_bgsave_status", history.last_error ? "err" : "ok");
  if (history.last_error) info.field("rdb_last_bgsave_error", *history.last_error);
  info.field("rdb_last_bgsave_time_sec",
             history.last_duration ? *history.last_duration / 1000 : -1);
  info.field("rdb_current_bgsave_time_sec",
             saver.is_saving() ? (engine.store().now() - history.last_started_at) / 1000 : -1);
  info.field("rdb_saves", history.saves);
  info.field("rdb_last_load_keys_expired", loaded.keys_expired);
  info.field("rdb_last_load_keys_loaded", loaded.keys_loaded);
  info.field("aof_enabled", 0);
  info.field("aof_rewrite_in_progress", 0);
  if (engine.persistence().is_loading()) write_loading_progress(info, loaded);
}

}  // namespace miniredis
