#pragma once

// Links between processes, over a carrier that may lose, delay or reorder frames.
//
// Each end numbers its side of a link, and takes a higher number whenever the link ends. A frame
// carries the sender's number and the last one it saw from the receiver. A link is up once my
// number comes back, and ends when the peer's changes or a chunk is missing. So a pair of numbers
// is used once, both ends reset together, and no byte crosses from one link to the next.
//
// Clock readings are echoed in the same way, and a link lives only while a recent reading of mine
// has come back. That one rule covers a dead or frozen peer, a partition in either direction, and
// this process waking from a freeze: what waited in its sockets echoes only old readings.

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <unordered_map>

#include "protocol/link_header.hpp"
#include "protocol/link_stream.hpp"

namespace miniredis {

/// Random, and new at each start.
using ProcessId = uint64_t;

enum class LinkEnd : uint8_t {
  dropped,
  ended_by_peer,
  disconnected,
  silent,
  garbled,
  backlog,
  no_memory
};

/// What a LinkTable does to the world. None of these may call back into it.
class LinkEvents {
 public:
  virtual ~LinkEvents() = default;

  virtual void transmit(ProcessId peer, std::string header, std::string chunk) = 0;
  virtual void link_up(ProcessId peer, LinkId link) = 0;
  virtual void deliver(LinkId link, std::string message) = 0;
  virtual void link_down(ProcessId peer, LinkId link, LinkEnd why) = 0;
  /// Once for as long as that peer is known.
  virtual void version_refused(ProcessId peer, uint64_t version) = 0;
};

/// One process's links, at most one to each peer. Times are from a monotonic clock.
class LinkTable {
 public:
  /// Room for the largest value, and for what queues up while it is sent.
  static constexpr size_t default_backlog_limit = size_t{640} << 20;

  LinkTable(LinkEvents& events, uint64_t timeout_ms, size_t backlog_limit = default_backlog_limit)
      : events_(events), timeout_ms_(timeout_ms), backlog_limit_(backlog_limit) {}

  void set_timeout(uint64_t timeout_ms, uint64_t now_ms);
  /// With `tick` called this often, a link ends within the timeout of its peer's last sign of life.
  uint64_t tick_interval_ms() const;
  void tick(uint64_t now_ms);

  /// The carrier can now reach `process`.
  void connected(ProcessId process, uint64_t now_ms);
  void disconnected(ProcessId process);
  /// False once it has been disconnected, or silent for the timeout.
  bool knows(ProcessId process) const { return peers_.contains(process); }
  void receive(ProcessId process, std::string_view header_bytes, std::string chunk,
               uint64_t now_ms);

  /// Both do nothing if the link has ended.
  void send(LinkId link, std::string message, uint64_t now_ms);
  void drop(LinkId link, uint64_t now_ms);
  /// What waits on all the links, behind the message that each is sending.
  size_t backlog_bytes() const;

 private:
  struct Peer {
    ProcessId process = 0;
    LinkId link = 0;
    LinkId their_link = 0;
    bool is_up = false;
    bool is_refused = false;
    uint64_t their_time_ms = 0;
    uint64_t echoed_ms = 0;  ///< The latest reading of my clock that has come back.
    uint64_t heard_ms = 0;
    uint64_t asked_ms = 0;
    uint64_t resting_until_ms = 0;
    LinkStream stream;
  };

  Peer& peer_for(ProcessId process, uint64_t now_ms);
  bool is_recent(uint64_t time_ms, uint64_t now_ms) const;
  void end_if_silent(Peer& peer, uint64_t now_ms);
  void end(Peer& peer, LinkEnd why, uint64_t now_ms);
  bool shake_hands(Peer& peer, const LinkHeader& header, uint64_t now_ms);
  void take_data(Peer& peer, const LinkHeader& header, std::string chunk, uint64_t now_ms);
  bool send_chunks(Peer& peer, uint64_t now_ms);
  void send_header(Peer& peer, bool wants_answer, uint64_t now_ms);
  static LinkHeader header_for(Peer& peer, uint64_t now_ms);

  LinkEvents& events_;
  uint64_t timeout_ms_;
  size_t backlog_limit_;
  LinkId last_link_ = 0;
  std::map<ProcessId, Peer> peers_;
  std::unordered_map<LinkId, Peer*> up_;
};

}  // namespace miniredis
