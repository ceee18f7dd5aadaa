#pragma once

#include <array>
#include <deque>
#include <list>
#include <memory>
#include <string>
#include <vector>

#include "protocol/wire.hpp"
#include "tests/support/transcript.hpp"

namespace miniredis {

class Cluster;

/// Several `Transcript` servers on one clock, and a network that delivers only when told to.
/// Nodes are numbered as they are added, which is also the order of the founders' slots.
class TestCluster {
 public:
  /// The founders are linked on return. `flags` go to every node.
  explicit TestCluster(size_t founders = 3, std::vector<std::string> flags = {});
  TestCluster(const TestCluster&) = delete;
  TestCluster& operator=(const TestCluster&) = delete;
  ~TestCluster();

  /// Starts a node that joins through node 0, and returns its number.
  size_t join(std::vector<std::string> flags = {});
  /// Its peers notice once they have taken the first `arriving` of its last messages.
  void crash(size_t node, size_t arriving = 0);
  void restart(size_t node);
  /// Ends all of a node's links in the same way. New ones follow.
  void reset_links(size_t node, size_t arriving = 0);
  /// A held node is given nothing, and one that is cut off gets no new links.
  void hold(size_t node, bool is_held = true) { hosts_[node].is_held = is_held; }
  void cut_off(size_t node, bool is_cut_off = true);
  /// Delivers a message that `from` never sent, on its link to `to`.
  void forge(size_t from, size_t to, std::string bytes);

  /// Makes the links that are due, and delivers one of the events that could come next. False if
  /// there is none.
  bool step(size_t choice = 0);
  void settle();
  /// Moves every clock, and delivers nothing.
  void jump(Millis elapsed);
  /// Lets time pass, and delivers everything on the way.
  void advance(Millis elapsed);
  /// Lets time pass until all live nodes have the same map, with no slot left to move.
  void finish_moves();
  bool is_balanced();

  /// As `Client`'s own, but with the whole cluster settling.
  std::string ask(Client& client, std::string_view line);
  std::string ask(size_t node, std::string_view line) { return ask(server(node).redis, line); }

  size_t size() const { return hosts_.size(); }
  bool is_alive(size_t node) const { return hosts_[node].server != nullptr; }
  Transcript& server(size_t node) { return *hosts_[node].server; }
  Cluster& state(size_t node);
  const std::string& folder() const { return folder_; }
  std::string folder_of(size_t node) const { return folder_ + "/" + std::to_string(node); }
  /// Of all that have been delivered.
  size_t longest_message() const { return longest_message_; }
  /// A key in the node's highest slots, which are the first that it gives away.
  std::string key_of(size_t node, const std::string& prefix = "key");

 private:
  class Links;

  struct Event {
    enum class Kind : uint8_t { up, message, down };
    Kind kind = Kind::message;
    std::string bytes;
  };
  struct End {
    size_t node = 0;
    bool is_alive = true;
    std::deque<Event> inbox;
  };
  struct Link {
    LinkId id = 0;
    std::array<End, 2> ends;
    bool is_up = true;
  };
  struct Host {
    std::vector<std::string> flags;
    std::unique_ptr<Transcript> server;
    std::vector<std::string> dialing;
    bool is_held = false;
    bool is_cut_off = false;
  };

  size_t add(std::vector<std::string> flags);
  bool should_link(size_t from, size_t to) const;
  void deliver(LinkId link, End& end);
  static void end_link(Link& link, size_t arriving);

  std::string folder_;
  std::vector<std::string> flags_;
  std::deque<Host> hosts_;
  std::list<Link> links_;
  LinkId last_link_ = 0;
  uint64_t starts_ = 0;
  Millis elapsed_ = 0;
  size_t longest_message_ = 0;
};

}  // namespace miniredis
