#pragma once

/// Every message between the actors of one node.

#include <memory>
#include <optional>
#include <vector>

#include "actors/context.hpp"
#include "actors/runtime/actor.hpp"
#include "keyspace/core/batch.hpp"
#include "keyspace/core/host.hpp"
#include "store/compression/jobs.hpp"
#include "store/events.hpp"
#include "store/eviction/budget.hpp"
#include "store/eviction/plain_values.hpp"
#include "store/snapshot/disk_messages.hpp"

namespace miniredis {

class Stream;

// Clients

/// acceptor → listener: a new client's socket.
struct Accepted {
  std::shared_ptr<Stream> stream;
};
/// acceptor → keyspace: a client was closed at once, for lack of descriptors.
struct TurnedAway {};
/// connection → keyspace
struct Connected {
  ClientId client = 0;
  Endpoints endpoints;
  ActorRef connection;
};
/// connection → keyspace: commands to run.
struct Execute {
  BatchPtr batch;
};
/// keyspace → connection: the same batch, with its replies.
struct Executed {
  BatchPtr batch;
};
/// keyspace → connection: output outside a batch.
struct Push {
  std::shared_ptr<OutputBuffer> output;
};
/// keyspace → connection: the batch may wait for long, so watch for the client's going.
struct BatchBlocked {};
/// connection → keyspace: for maxmemory-clients.
struct BuffersChanged {
  ClientId client = 0;
  BufferSizes buffers;
};
/// connection → keyspace: the client has closed its side, with commands still to run.
struct InputEnded {
  ClientId client = 0;
};
/// keyspace → connection
struct Close {
  ClientLink::Closing how = ClientLink::Closing::at_once;
};
/// connection → keyspace, listener: the connection actor has ended.
struct Disconnected {
  ClientId client = 0;
};

// Recency and deadlines

/// keyspace → lru: what happened to entries since the last such message.
struct Accesses {
  std::vector<AccessEvent> events;
};
/// keyspace → ttl: deadlines set or cleared since the last such message.
struct DeadlinesSet {
  std::vector<DeadlineEvent> events;
};
/// ttl → keyspace: a slice of the keys that are due. One comes at every tick, even if it is empty.
struct DueKeys {
  std::vector<Handle> handles;
  bool is_tick = false;
};
/// keyspace → ttl: ready for the next slice.
struct DueKeysRemoved {};
/// keyspace → lru
struct AskHistory {
  Handle handle{};
  Answer<KeyHistory> answer;
};
/// keyspace → lru, ttl, config: each fills in its part of the report for INFO.
struct AskReport {
  ActorsReport report;
  Answer<ActorsReport> answer;
};

// Memory

/// keyspace → memory
struct RoomWanted {
  RoomRequest request;
};
/// lru, ttl → memory: the size of the sender's tables.
struct TableSize {
  ActorKind sender = ActorKind::lru;
  size_t bytes = 0;
};
/// memory → lru, ttl: name up to `count` victims. The TTL actor adds whatever is due.
struct NameVictims {
  Policy policy;
  NamespaceSet namespaces = 0;
  size_t count = 0;
};
/// lru, ttl → memory
struct VictimsNamed {
  std::vector<Handle> victims;
  std::vector<Handle> due;
  bool more_are_due = false;
};
// memory → keyspace: one of Grant, Refusal (OOM), Eviction and FreeFirst, from budget.hpp.

// Compression

/// keyspace → lru
struct NameCold {
  ColdRequest request;
};
/// lru → keyspace
struct ColdNamed {
  std::vector<Handle> handles;
};
/// keyspace → compressor: one at a time.
struct Compress {
  std::shared_ptr<CompressionJob> job;
};
/// compressor → keyspace
struct Compressed {
  std::shared_ptr<CompressionReport> report;
};

// Snapshots

/// keyspace → snapshot
struct ToDisk {
  std::shared_ptr<const DiskRequest> request;
};
/// snapshot → keyspace
struct FromDisk {
  std::shared_ptr<DiskReport> report;
};
/// SIGTERM, SIGINT → keyspace: save if there are save points, then stop.
struct ShutDown {
  bool is_forced = false;
};

// Settings

/// The settings in force, numbered from 0 at the start.
struct NumberedSettings {
  SettingsPtr settings;
  uint64_t version = 0;
};
struct SettingsOutcome {
  std::optional<std::string> error;
  NumberedSettings now;
};
/// keyspace → config: CONFIG SET. Answered once every other actor has applied it.
struct ChangeSettings {
  SettingPairs pairs;
  Answer<SettingsOutcome> answer;
};
/// keyspace → config: CONFIG REWRITE.
struct RewriteSettings {
  Answer<SettingsOutcome> answer;
};
/// SIGHUP → config
struct ReloadSettings {};
/// config → all; the listener passes it on to the connections.
struct SettingsChanged : NumberedSettings {};
/// lru, ttl, memory, listener → config
struct SettingsApplied {
  uint64_t version = 0;
};

// An actor's reminders to itself

/// Its timer has fired.
struct Timeout {
  uint64_t number = 0;
};
/// Time for the next slice of a long job.
struct Continue {};
/// Time to send what has gathered for other nodes.
struct FlushToPeers {};
/// Its socket can be read or written.
struct Readable {};
struct Writable {};

}  // namespace miniredis

MINIREDIS_MESSAGE(Accepted)
MINIREDIS_MESSAGE(TurnedAway)
MINIREDIS_MESSAGE(Connected)
MINIREDIS_MESSAGE(Execute)
MINIREDIS_MESSAGE(Executed)
MINIREDIS_MESSAGE(Push)
MINIREDIS_MESSAGE(BatchBlocked)
MINIREDIS_MESSAGE(BuffersChanged)
MINIREDIS_MESSAGE(InputEnded)
MINIREDIS_MESSAGE(Close)
MINIREDIS_MESSAGE(Disconnected)
MINIREDIS_MESSAGE(Accesses)
MINIREDIS_MESSAGE(DeadlinesSet)
MINIREDIS_MESSAGE(DueKeys)
MINIREDIS_MESSAGE(DueKeysRemoved)
MINIREDIS_MESSAGE(AskHistory)
MINIREDIS_MESSAGE(AskReport)
MINIREDIS_MESSAGE(RoomWanted)
MINIREDIS_MESSAGE(TableSize)
MINIREDIS_MESSAGE(NameVictims)
MINIREDIS_MESSAGE(VictimsNamed)
MINIREDIS_MESSAGE(Grant)
MINIREDIS_MESSAGE(Refusal)
MINIREDIS_MESSAGE(Eviction)
MINIREDIS_MESSAGE(FreeFirst)
MINIREDIS_MESSAGE(NameCold)
MINIREDIS_MESSAGE(ColdNamed)
MINIREDIS_MESSAGE(Compress)
MINIREDIS_MESSAGE(Compressed)
MINIREDIS_MESSAGE(ToDisk)
MINIREDIS_MESSAGE(FromDisk)
MINIREDIS_MESSAGE(ShutDown)
MINIREDIS_MESSAGE(ChangeSettings)
MINIREDIS_MESSAGE(RewriteSettings)
MINIREDIS_MESSAGE(ReloadSettings)
MINIREDIS_MESSAGE(SettingsChanged)
MINIREDIS_MESSAGE(SettingsApplied)
MINIREDIS_MESSAGE(Timeout)
MINIREDIS_MESSAGE(Continue)
MINIREDIS_MESSAGE(FlushToPeers)
MINIREDIS_MESSAGE(Readable)
MINIREDIS_MESSAGE(Writable)
