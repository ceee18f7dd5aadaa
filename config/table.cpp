// The one table of settings. A new setting is a field of Settings, a row here and a line in
// docs/configuration.md.

#include "config/table.hpp"

#include <limits>
#include <utility>

#include "config/keyword_types.hpp"
#include "config/number_types.hpp"
#include "config/phrase_types.hpp"
#include "config/text_types.hpp"

namespace miniredis {
namespace {

constexpr auto at_start = SettingChange::at_start;
constexpr int max_databases = 64;
constexpr int64_t largest_integer = std::numeric_limits<int64_t>::max();
constexpr SizeLimits buffer_limits{.min = uint64_t{1} << 20, .max = largest_integer};

template <typename Enum>
std::vector<std::string_view> names_up_to(Enum last) {
  std::vector<std::string_view> names;
  for (int i = 0; i <= static_cast<int>(last); ++i) names.push_back(name_of(static_cast<Enum>(i)));
  return names;
}

SettingType policy_value(const FieldAccess<int64_t>& field) {
  // The refusal is Redis's byte for byte, so it leaves out the adaptive policies.
  return choice_value(field, names_up_to(MaxmemoryPolicy::volatile_adaptive),
                      "volatile-lru, volatile-lfu, volatile-random, volatile-ttl, allkeys-lru, "
                      "allkeys-lfu, allkeys-random, noeviction");
}

SettingRows make_table() {
  return {
      {.name = "bind",
       .value = list_value(&Settings::bind, ' '),
       .change = at_start,
       .node_local = true,
       .help = "Addresses to listen on."},
      {.name = "port",
       .value = integer_value(&Settings::port, {.max = 65535}),
       .change = at_start,
       .node_local = true,
       .help = "TCP port; 0 turns TCP off."},
      {.name = "tcp-backlog",
       .value = integer_value(&Settings::tcp_backlog),
       .change = at_start,
       .help = "Connections that may wait to be accepted."},
      {.name = "unixsocket",
       .value = path_value(&Settings::unixsocket),
       .change = at_start,
       .node_local = true,
       .help = "Path of a Unix socket to listen on as well."},
      {.name = "unixsocketperm",
       .value = file_mode_value(&Settings::unixsocketperm),
       .change = at_start,
       .node_local = true,
       .help = "The Unix socket's mode, in octal; 0 leaves it to the umask."},
      {.name = "protected-mode",
       .value = yes_no_value(&Settings::protected_mode),
       .help = "With no password, serve only local clients."},
      {.name = "requirepass",
       .value = text_value(&Settings::requirepass),
       .secret = true,
       .help = "Password that clients must give with AUTH."},
      {.name = "timeout",
       .value = integer_value(&Settings::timeout),
       .help = "Seconds after which an idle client is closed; 0 is never."},
      {.name = "tcp-keepalive",
       .value = integer_value(&Settings::tcp_keepalive),
       .help = "Seconds of silence before TCP probes a client; 0 is never."},
      {.name = "maxclients",
       .value = integer_value(&Settings::maxclients,
                              {.min = 1, .max = std::numeric_limits<uint32_t>::max()}),
       .help = "Clients that may be connected at once."},
      {.name = "io-threads",
       .value = integer_value(&Settings::io_threads, {.min = 1, .max = 128}),
       .change = at_start,
       .node_local = true,
       .help = "Threads that read, parse and write for clients; 1 does it on the keyspace's."},
      {.name = "databases",
       .value = integer_value(&Settings::databases, {.min = 1, .max = max_databases}),
       .change = at_start,
       .help = "Number of databases."},
      {.name = "hz",
       .value = clamped_value(&Settings::hz, {.min = 1, .max = 500}, {.min = 0}),
       .help = "Cleanup ticks per second."},
      {.name = "loglevel",
       .value = choice_value(&Settings::loglevel, names_up_to(LogLevel::warning)),
       .help = "How much to log: debug, verbose, notice or warning."},
      {.name = "logfile",
       .value = path_value(&Settings::logfile),
       .change = at_start,
       .node_local = true,
       .help = "File to append the log to, instead of printing it."},
      {.name = "dir",
       .value = folder_value(&Settings::dir),
       .change = at_start,
       .node_local = true,
       .help = "Folder for the files that the server keeps."},
      {.name = "dbfilename",
       .value = file_name_value(&Settings::dbfilename),
       .change = at_start,
       .node_local = true,
       .help = "Name of the snapshot in that folder."},
      {.name = "save",
       .value = save_points_value(&Settings::save),
       .adds_up = true,
       .help = "Pairs of seconds and changes after which to save; empty is never."},
      {.name = "rdbcompression",
       .value = yes_no_value(&Settings::rdbcompression),
       .help = "Compress the strings in a snapshot."},
      {.name = "rdbchecksum",
       .value = yes_no_value(&Settings::rdbchecksum),
       .change = at_start,
       .help = "End a snapshot with a checksum, and verify it on loading."},
      {.name = "stop-writes-on-bgsave-error",
       .value = yes_no_value(&Settings::stop_writes_on_bgsave_error),
       .help = "With save points, refuse writes while the last save has failed."},
      {.name = "maxmemory",
       .value = size_or_share_value(&Settings::maxmemory, &Settings::maxmemory_percent),
       .help = "Memory limit, such as 256mb or 75%; 0 is none."},
      {.name = "maxmemory-policy",
       .value = policy_value(&Settings::maxmemory_policy),
       .help = "What to evict at the limit, such as allkeys-lru or allkeys-adaptive."},
      {.name = "compress-values",
       .value = yes_no_value(&Settings::compress_values),
       .help = "Compress cold strings and small hashes in the background."},
      {.name = "debug-compress-at-once",
       .value = yes_no_value(&Settings::debug_compress_at_once),
       .change = at_start,
       .help = "For tests: compress-values takes every value before the next command."},
      {.name = "maxmemory-samples",
       .value = clamped_value(&Settings::maxmemory_samples, {.min = 1, .max = 64}, {.min = 1}),
       .help = "Keys compared per eviction. More is closer to true LRU, and slower."},
      {.name = "lfu-log-factor",
       .value = integer_value(&Settings::lfu_log_factor),
       .help = "How slowly a key's LFU counter grows."},
      {.name = "lfu-decay-time",
       .value = integer_value(&Settings::lfu_decay_time),
       .help = "Idle minutes that lower an LFU counter by one; 0 is never."},
      {.name = "maxmemory-clients",
       .value = client_memory_value(&Settings::maxmemory_clients),
       .help = "Limit on all client buffers: a size, a percentage of maxmemory, 0 or auto."},
      {.name = "proto-max-bulk-len",
       .value = size_value(&Settings::proto_max_bulk_len, buffer_limits),
       .help = "Largest argument or string value."},
      {.name = "client-query-buffer-limit",
       .value = size_value(&Settings::client_query_buffer_limit, buffer_limits),
       .help = "Most unprocessed input that one client may have."},
      {.name = "client-output-buffer-limit",
       .value = output_limits_value(&Settings::client_output_buffer_limit),
       .adds_up = true,
       .help = "Unsent output at which a client is dropped: class, hard, soft, seconds."},
      {.name = "notify-keyspace-events",
       .value = event_letters_value(&Settings::notify_keyspace_events),
       .help = "Which changes to keys are published, such as Ex for expiries."},
      {.name = "tracking-table-max-keys",
       .value = integer_value(&Settings::tracking_table_max_keys, {.max = largest_integer}),
       .help = "Keys remembered for CLIENT TRACKING; 0 is no limit."},
      {.name = "slowlog-log-slower-than",
       .value =
           integer_value(&Settings::slowlog_log_slower_than, {.min = -1, .max = largest_integer}),
       .help = "Microseconds from which a command goes into SLOWLOG; -1 is never."},
      {.name = "slowlog-max-len",
       .value = integer_value(&Settings::slowlog_max_len, {.max = largest_integer}),
       .help = "Entries that SLOWLOG keeps."},
      {.name = "latency-monitor-threshold",
       .value = integer_value(&Settings::latency_monitor_threshold, {.max = largest_integer}),
       .help = "Milliseconds from which LATENCY records a command; 0 is never."},
      {.name = "latency-tracking",
       .value = yes_no_value(&Settings::latency_tracking),
       .help = "Keep a histogram of each command's durations."},
      {.name = "latency-tracking-info-percentiles",
       .value = percentiles_value(&Settings::latency_tracking_info_percentiles),
       .help = "The percentiles that INFO latencystats shows."},
      {.name = "hash-max-listpack-entries",
       .alias = "hash-max-ziplist-entries",
       .value = integer_value(&Settings::hash_max_listpack_entries, {.max = largest_integer}),
       .help = "Most fields of a hash that is packed into one allocation."},
      {.name = "hash-max-listpack-value",
       .alias = "hash-max-ziplist-value",
       .value = size_value(&Settings::hash_max_listpack_value, {.max = largest_integer}),
       .help = "Longest field or value of a packed hash."},
      {.name = "set-max-intset-entries",
       .value = integer_value(&Settings::set_max_intset_entries, {.max = largest_integer}),
       .help = "Most members of a set that is kept as a sorted array of integers."},
      {.name = "zset-max-listpack-entries",
       .alias = "zset-max-ziplist-entries",
       .value = integer_value(&Settings::zset_max_listpack_entries, {.max = largest_integer}),
       .help = "Most members of a sorted set that is packed into one allocation."},
      {.name = "zset-max-listpack-value",
       .alias = "zset-max-ziplist-value",
       .value = size_value(&Settings::zset_max_listpack_value, {.max = largest_integer}),
       .help = "Longest member of a packed sorted set."},
      {.name = "list-max-listpack-size",
       .alias = "list-max-ziplist-size",
       .value = integer_value(&Settings::list_max_listpack_size,
                              {.min = std::numeric_limits<int32_t>::min()}),
       .help = "Elements per node of a list; -1 to -5 are at most 4, 8, 16, 32 and 64 KiB."},
      {.name = "list-compress-depth",
       .value = integer_value(&Settings::list_compress_depth),
       .help = "Accepted, but has no effect: lists are not compressed."},
      {.name = "hll-sparse-max-bytes",
       .value = size_value(&Settings::hll_sparse_max_bytes, {.max = largest_integer}),
       .help = "Size beyond which a HyperLogLog takes its dense form of 12 KiB."},
      {.name = "stream-node-max-entries",
       .value = integer_value(&Settings::stream_node_max_entries, {.max = largest_integer}),
       .help = "Most entries per node of a stream; 0 is no limit."},
      {.name = "stream-node-max-bytes",
       .value = size_value(&Settings::stream_node_max_bytes, {.max = largest_integer}),
       .help = "Most bytes per node of a stream; 0 is no limit."},
      {.name = "cluster-listen",
       .value = address_value(&Settings::cluster_listen),
       .change = at_start,
       .node_local = true,
       .help = "This node's host:port for other nodes. Setting it turns clustering on."},
      {.name = "cluster-peers",
       .value = address_list_value(&Settings::cluster_peers),
       .change = at_start,
       .node_local = true,
       .help = "The founding nodes' cluster addresses, this one's included."},
      {.name = "cluster-join",
       .value = address_value(&Settings::cluster_join),
       .change = at_start,
       .node_local = true,
       .help = "Cluster address of a node whose running cluster this one joins."},
      {.name = "cluster-announce",
       .value = address_value(&Settings::cluster_announce, PortIs::optional),
       .change = at_start,
       .node_local = true,
       .help = "Host or host:port that clients are told, if not the bound one."},
      {.name = "cluster-routing",
       .value = choice_value(&Settings::cluster_routing, names_up_to(ClusterRouting::redirect)),
       .change = at_start,
       .node_local = true,
       .help = "For another node's keys: forward the command, or redirect the client."},
      {.name = "cluster-node-timeout",
       .value = integer_value(&Settings::cluster_node_timeout, {.min = 100}),
       .help = "Milliseconds within which a silent node counts as down."},
      {.name = "tls-port",
       .value = integer_value(&Settings::tls_port, {.max = 65535}),
       .change = at_start,
       .node_local = true,
       .help = "Port for clients that use TLS; 0 is none."},
      {.name = "tls-auth-clients",
       .value = choice_value(&Settings::tls_auth_clients, names_up_to(TlsAuthClients::optional)),
       .change = at_start,
       .node_local = true,
       .help = "Whether clients of tls-port must show a certificate: yes, no or optional."},
      {.name = "tls-cert-file",
       .value = path_value(&Settings::tls_cert_file),
       .change = at_start,
       .node_local = true,
       .help = "This server's certificate, for tls-port and for links between nodes."},
      {.name = "tls-key-file",
       .value = path_value(&Settings::tls_key_file),
       .change = at_start,
       .node_local = true,
       .help = "The certificate's private key."},
      {.name = "tls-ca-cert-file",
       .value = path_value(&Settings::tls_ca_cert_file),
       .change = at_start,
       .node_local = true,
       .help =
           "Certificate of the CA that admits nodes to a cluster, or clients to a lone server."},
      {.name = "tls-clients-ca-cert-file",
       .value = path_value(&Settings::tls_clients_ca_cert_file),
       .change = at_start,
       .node_local = true,
       .help = "Certificate of the CA that admits clients, in place of tls-ca-cert-file."},
      {.name = "slice-size",
       .value = integer_value(&Settings::slice_size, {.min = 1, .max = INT32_MAX}),
       .help = "Members that a command on a large key reads before other clients have a turn."},
      {.name = "busy-reply-threshold",
       .alias = "lua-time-limit",
       .value = integer_value(&Settings::busy_reply_threshold, {.max = largest_integer}),
       .help = "Milliseconds of a script after which other clients get BUSY; 0 is never."},
      {.name = "lua-memory-limit",
       .value = size_value(&Settings::lua_memory_limit, buffer_limits),
       .help = "Most memory that scripts and functions may hold together."},
      {.name = "appendonly",
       .value = always_no_value("miniredis has no append-only file"),
       .help = "Always no: there is no append-only file."},
  };
}

template <typename Value>
FieldAccess<Value> namespace_field(size_t index, Value NamespaceSettings::*member) {
  return {[=](const Settings& from) { return from.namespaces.at(index).*member; },
          [=](Settings& to, const Value& value) { to.namespaces.at(index).*member = value; }};
}

/// `make_type` describes the value of a member that may also be absent, which is written "".
template <typename Value, typename MakeType>
SettingType optional_in_namespace(size_t index, std::optional<Value> NamespaceSettings::*member,
                                  MakeType make_type) {
  const auto field = namespace_field(index, member);
  const FieldAccess<int64_t> number{
      [=](const Settings& from) { return static_cast<int64_t>(field.get(from).value_or(Value{})); },
      [=](Settings& to, int64_t value) { field.set(to, static_cast<Value>(value)); }};
  const SettingType present = make_type(number);
  SettingType type = present;
  type.parse = [=](std::string_view text, Settings& to, const ParseRules& rules) -> ValueRefusal {
    if (!text.empty()) return present.parse(text, to, rules);
    field.set(to, std::nullopt);
    return {};
  };
  type.print = [=](const Settings& from) { return field.get(from) ? present.print(from) : ""; };
  return type;
}

}  // namespace

const SettingRows& settings_table() {
  static const SettingRows table = make_table();
  return table;
}

SettingRows namespace_rows(const Settings& settings, size_t index) {
  const std::string stem = "namespace." + settings.namespaces.at(index).name + ".";
  const auto database_value = [](const FieldAccess<int64_t>& field) {
    return integer_value(field, {.max = max_databases - 1});
  };
  return {
      {.name = stem + "prefix",
       .value = text_value(namespace_field(index, &NamespaceSettings::prefix)),
       .change = at_start},
      {.name = stem + "db",
       .value = optional_in_namespace(index, &NamespaceSettings::db, database_value),
       .change = at_start},
      {.name = stem + "maxmemory",
       .value = size_value(namespace_field(index, &NamespaceSettings::maxmemory))},
      {.name = stem + "maxmemory-policy",
       .value = optional_in_namespace(index, &NamespaceSettings::maxmemory_policy, policy_value)},
      {.name = stem + "compress-values",
       .value = optional_in_namespace(index, &NamespaceSettings::compress_values, yes_no_value)},
  };
}

}  // namespace miniredis
