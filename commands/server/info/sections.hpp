#pragma once

#include <concepts>
#include <optional>
#include <string>
#include <string_view>

#include "keyspace/core/host.hpp"

namespace miniredis {

class Engine;

/// The reply to one INFO, as its sections write it.
class InfoText {
 public:
  InfoText(Engine& engine, int db) : engine_(engine), db_(db) {}

  Engine& engine() const { return engine_; }
  /// The caller's database.
  int db() const { return db_; }
  /// Asks the other actors, the first time it is needed.
  const ActorsReport& report();

  void begin_section(std::string_view title);
  /// Control characters become `?`, so that no text can forge a line.
  void field(std::string_view name, std::string_view value);
  template <std::integral Integer>
  void field(std::string_view name, Integer value) {
    field(name, std::to_string(value));
  }
  /// With two decimals.
  void decimal(std::string_view name, double value);
  /// The field, and its twin that ends in `_human`.
  void size(std::string_view name, size_t bytes);

  const std::string& text() const { return text_; }

 private:
  Engine& engine_;
  int db_;
  std::optional<ActorsReport> report_;
  std::string text_;
};

void write_server_section(InfoText& info);
void write_cpu_section(InfoText& info);
void write_actors_section(InfoText& info);
void write_persistence_section(InfoText& info);
void write_replication_section(InfoText& info);
void write_cluster_section(InfoText& info);

void write_memory_section(InfoText& info);
void write_compression_section(InfoText& info);
void write_namespaces_section(InfoText& info);
void write_keyspace_section(InfoText& info);

void write_clients_section(InfoText& info);
void write_stats_section(InfoText& info);
void write_commandstats_section(InfoText& info);
void write_errorstats_section(InfoText& info);
void write_latencystats_section(InfoText& info);

}  // namespace miniredis
