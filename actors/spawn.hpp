#pragma once

#include <memory>

#include "actors/context.hpp"
#include "actors/disk_activity.hpp"
#include "keyspace/core/batch.hpp"

/// How each actor is started. The classes themselves are private to their files.
namespace miniredis {

class BatchPool;
class Configuration;
class Engine;
class Stream;

caf::actor spawn_keyspace(const Context& context, DiskLamp& lamp);
caf::actor spawn_lru(const Context& context);
caf::actor spawn_ttl(const Context& context);
caf::actor spawn_memory(const Context& context);
caf::actor spawn_config(const Context& context, Configuration configuration);
caf::actor spawn_snapshot(const Context& context);
/// Null if the system refuses it a thread.
caf::actor spawn_compressor(const Context& context);
caf::actor spawn_listener(const Context& context);
caf::actor spawn_connection(const Context& context, Loop& home, ClientId client,
                            std::shared_ptr<Stream> stream, SettingsPtr settings,
                            std::shared_ptr<BatchPool> pool);

/// The keyspace starts it for its first job, so it is null until then.
caf::actor compressor_of(const caf::actor& keyspace);

/// For tests alone, which run the loop themselves and look between its turns.
Engine& engine_of(const caf::actor& keyspace);

}  // namespace miniredis
