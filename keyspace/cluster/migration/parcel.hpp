#pragma once

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

#include "keyspace/cluster/membership/frames.hpp"
#include "protocol/numbers.hpp"

namespace miniredis {

/// The commands of one `run` frame of a hand-over.
class Parcel {
 public:
  static constexpr size_t most_commands = 512;
  static constexpr size_t enough_bytes = size_t{256} * 1024;

  size_t commands() const { return commands_; }
  size_t bytes() const { return bytes_.size(); }
  bool has_enough_bytes() const { return bytes_.size() >= enough_bytes; }
  bool is_full() const { return commands_ >= most_commands || has_enough_bytes(); }

  void add(std::initializer_list<std::string_view> words) {
    WireWriter out(bytes_);
    write_words(out, words);
    ++commands_;
  }
  void select(int db) {
    if (std::exchange(db_, db) != db) add({"select", NumberText(int64_t{db}).view()});
  }

  void write(WireWriter out, uint64_t move) const {
    RunHeader{.client = move, .mode = RunMode::importing}.write(out);
    out.number(0);
    out.number(commands_);
    out.raw(bytes_);
  }

 private:
  std::string bytes_;
  size_t commands_ = 0;
  int db_ = 0;
};

}  // namespace miniredis
