#include "keyspace/persistence/loader.hpp"

#include <fmt/core.h>

#include "config/settings.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/host.hpp"
#include "keyspace/persistence/snapshot_settings.hpp"
#include "keyspace/scripting/libraries.hpp"
#include "store/clock.hpp"
#include "store/snapshot/file_parser.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr size_t batches_ahead = 3;
constexpr Millis time_between_logs = 1000;

}  // namespace

void SnapshotLoader::start() {
  const Settings& settings = with_.settings;
  progress_.started_at = logged_at_ = with_.clock.now();
  requests_.emplace_back(BeginLoad{value_layouts(settings, with_.store.hash_seed()),
                                   settings.databases, settings.rdbchecksum});
  batches_to_ask_for_ = batches_ahead;
}

void SnapshotLoader::take(LoadedBatch& batch) {
  if (state_ != State::reading) return;
  for (const std::string& notice : batch.notices) with_.host.log(LogLevel::notice, notice);
  std::optional<std::string> error = std::move(batch.error);
  if (!error) error = add_libraries(batch);
  if (!error) error = add_keys(batch);
  if (error) {
    state_ = State::failed;
    return with_.host.fail(fmt::format("Cannot load {}: {}. The file is left as it is",
                                       snapshot_path(with_.settings), *error));
  }
  progress_.bytes_read = batch.bytes_read;
  progress_.file_bytes = batch.file_bytes;
  if (batch.is_last) state_ = State::read;
  ++batches_to_ask_for_;
  if (!batch.keys.empty()) with_.admission.review();
  log_progress();
}

std::optional<std::string> SnapshotLoader::add_libraries(const LoadedBatch& batch) {
  if (batch.libraries.empty()) return std::nullopt;
  const std::vector<std::string_view> codes(batch.libraries.begin(), batch.libraries.end());
  const auto error =
      with_.libraries.load(codes, FunctionLibraries::Policy::append, LibrarySource::server);
  if (!error) return std::nullopt;
  return fmt::format("before offset {}, a function library is refused: {}", batch.bytes_read,
                     *error);
}

std::optional<std::string> SnapshotLoader::add_keys(LoadedBatch& batch) {
  std::array<std::string_view, Store::prefetch_group> names;
  for (size_t first = 0; first < batch.keys.size(); first += names.size()) {
    const auto group =
        std::span(batch.keys).subspan(first, std::min(names.size(), batch.keys.size() - first));
    for (size_t i = 0; i < group.size(); ++i) names[i] = batch.name_of(group[i]);
    with_.store.prefetch(batch.db, {names.data(), group.size()});
    for (LoadedKey& key : group) {
      if (add_key(batch, key)) continue;
      return fmt::format("at offset {}: the key {} is there twice, so the file is corrupt",
                         key.file_offset, rdb::quoted_key(batch.name_of(key)));
    }
  }
  return std::nullopt;
}

/// False if it is there already.
bool SnapshotLoader::add_key(const LoadedBatch& batch, LoadedKey& key) {
  Store& store = with_.store;
  if (key.unix_deadline && *key.unix_deadline < with_.wall.to_unix(store.now())) {
    ++progress_.keys_expired;
    store.graveyard().bury(std::move(key.value));
    return true;
  }
  Slot slot = store.find(batch.db, batch.name_of(key), Lookup::quiet);
  if (slot.exists()) return false;
  const Millis deadline =
      key.unix_deadline ? with_.wall.from_unix(*key.unix_deadline) : no_deadline;
  key.value ? slot.set(std::move(key.value), deadline, Change::unannounced())
            : slot.set_string(batch.string_of(key), deadline, Change::unannounced());
  if (key.idle_seconds) slot.set_idle_seconds(*key.idle_seconds);
  if (key.frequency) slot.set_frequency(*key.frequency);
  ++progress_.keys_loaded;
  return true;
}

void SnapshotLoader::review() {
  if (!with_.admission.is_settled()) return;
  if (state_ == State::reading) {
    for (; batches_to_ask_for_ > 0; --batches_to_ask_for_) requests_.emplace_back(LoadMore{});
  } else if (state_ == State::read) {
    state_ = State::done;
    if (progress_.file_bytes > 0) log_outcome();
  }
}

void SnapshotLoader::log_progress() {
  const Millis now = with_.store.now();
  if (now - logged_at_ < time_between_logs || state_ != State::reading) return;
  logged_at_ = now;
  with_.host.log(
      LogLevel::notice,
      fmt::format("Loading {}: {}% done, {} keys so far", snapshot_path(with_.settings),
                  progress_.bytes_read * 100 / progress_.file_bytes, progress_.keys_loaded));
}

void SnapshotLoader::log_outcome() const {
  Store& store = with_.store;
  Host& host = with_.host;
  const Settings& settings = with_.settings;
  host.log(LogLevel::notice,
           fmt::format("Loaded {} keys from {} in {} ms, and dropped {} that had expired",
                       progress_.keys_loaded, snapshot_path(settings),
                       store.now() - progress_.started_at, progress_.keys_expired));
  uint64_t evicted = 0;
  for (const NamespaceStatistics& name_space : store.statistics()) evicted += name_space.evicted;
  if (evicted > 0) {
    host.log(LogLevel::warning,
             fmt::format("The snapshot is larger than maxmemory: evicted {} of its {} keys",
                         evicted, progress_.keys_loaded));
  }
  if (settings.maxmemory > 0 && store.used_bytes() > settings.maxmemory) {
    host.log(LogLevel::warning,
             "The loaded data is larger than maxmemory, and the policy lets no more be evicted: "
             "writes will get OOM");
  }
}

}  // namespace miniredis
