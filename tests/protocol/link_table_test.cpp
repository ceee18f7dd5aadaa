#include "protocol/link_table.hpp"

#include <doctest/doctest.h>

#include <array>
#include <random>
#include <utility>
#include <vector>

namespace miniredis {
namespace {

constexpr uint64_t timeout = 3000;
constexpr size_t backlog_limit = size_t{8} << 20;

struct Frame {
  ProcessId from = 0;
  ProcessId to = 0;
  std::string header;
  std::string chunk;
};

/// A process, which records what its table does.
struct Process final : LinkEvents {
  explicit Process(ProcessId own_id) : id(own_id) {}

  void transmit(ProcessId peer, std::string header, std::string chunk) override {
    outbox.push_back({id, peer, std::move(header), std::move(chunk)});
  }
  void link_up(ProcessId peer, LinkId new_link) override {
    REQUIRE(new_link != 0);
    REQUIRE(received.emplace(new_link, std::vector<std::string>{}).second);
    REQUIRE(links.emplace(peer, new_link).second);
  }
  void deliver(LinkId from, std::string message) override {
    REQUIRE(!ended.contains(from));
    received.at(from).push_back(std::move(message));
  }
  void link_down(ProcessId peer, LinkId old_link, LinkEnd why) override {
    REQUIRE(links.at(peer) == old_link);
    links.erase(peer);
    ended[old_link] = why;
  }
  void version_refused(ProcessId /*peer*/, uint64_t version) override {
    refused.push_back(version);
  }

  LinkId link() const { return links.empty() ? 0 : links.rbegin()->second; }

  ProcessId id;
  LinkTable table{*this, timeout, backlog_limit};
  std::vector<Frame> outbox;
  std::map<ProcessId, LinkId> links;
  std::map<LinkId, std::vector<std::string>> received;
  std::map<LinkId, LinkEnd> ended;
  std::vector<uint64_t> refused;
  bool is_frozen = false;
  bool is_heard = true;
};

/// Two linked processes, of which the first dials.
struct Pair {
  Pair() {
    run(10);
    REQUIRE((a.link() != 0 && b.link() != 0));
  }

  void carry(Process& from, Process& to) const {
    if (!from.is_heard) from.outbox.clear();
    if (to.is_frozen) return;
    for (Frame& frame : std::exchange(from.outbox, {})) {
      to.table.receive(from.id, frame.header, std::move(frame.chunk), now);
    }
  }

  void run(uint64_t duration) {
    for (const uint64_t end = now + duration; now < end; ++now) {
      if (!a.is_frozen && !a.table.knows(b.id)) a.table.connected(b.id, now);
      carry(a, b);
      carry(b, a);
      for (Process* each : {&a, &b}) {
        if (!each->is_frozen && now % each->table.tick_interval_ms() == 0) each->table.tick(now);
      }
    }
  }

  uint64_t now = 1'000'000;
  Process a{1};
  Process b{2};
};

TEST_CASE_FIXTURE(Pair, "messages of any size arrive whole and in order") {
  std::vector<std::string> messages{"", "x", std::string(LinkStream::chunk_bytes, 'y'), "", "z"};
  for (size_t i = 0; i < 3 * LinkStream::window_bytes; ++i)
    messages[1] += static_cast<char>(i % 251);
  for (const auto& message : messages) a.table.send(a.link(), message, now);
  CHECK(a.outbox.size() == 1 + LinkStream::window_bytes / LinkStream::chunk_bytes);
  run(20);
  CHECK((b.received.at(b.link()) == messages));
}

TEST_CASE_FIXTURE(Pair, "a small message is one frame, and needs no acknowledgement") {
  a.table.send(a.link(), "request", now);
  CHECK(a.outbox.size() == 1);
  carry(a, b);
  CHECK(b.outbox.empty());
}

TEST_CASE_FIXTURE(Pair, "both ends notice a one-way cut within the timeout, and heal") {
  for (uint64_t phase = 0; phase < 400; phase += 37) {
    run(phase);
    (phase % 2 == 0 ? a : b).is_heard = false;
    run(timeout);
    CHECK((a.link() == 0 && b.link() == 0));
    run(phase * 20);
    a.is_heard = b.is_heard = true;
    run(500);
    CHECK((a.link() != 0 && b.link() != 0));
  }
}

TEST_CASE_FIXTURE(Pair, "a brief stall ends no link") {
  b.is_frozen = true;
  run(timeout * 3 / 4);
  b.is_frozen = false;
  b.table.tick(now);
  run(2 * timeout);
  CHECK((a.ended.empty() && b.ended.empty()));
}

TEST_CASE_FIXTURE(Pair, "a process that wakes from a freeze delivers nothing that was waiting") {
  const LinkId first = b.link();
  b.is_frozen = true;
  a.table.send(a.link(), "stale", now);
  run(timeout);
  CHECK(a.link() == 0);
  b.is_frozen = false;
  run(500);
  CHECK(b.ended.at(first) == LinkEnd::silent);
  CHECK(b.received.at(first).empty());
  CHECK(b.received.at(b.link()).empty());
}

TEST_CASE_FIXTURE(Pair, "a lost last message ends the link") {
  a.table.send(a.link(), "lost", now);
  a.outbox.clear();
  run(500);
  CHECK((a.ended.size() == 1 && b.ended.size() == 1));
}

TEST_CASE_FIXTURE(Pair, "a dropped link delivers its last words, and returns after a rest") {
  const LinkId first = b.link();
  a.table.send(a.link(), "goodbye", now);
  a.table.drop(a.link(), now);
  run(400);
  CHECK(b.received.at(first) == std::vector<std::string>{"goodbye"});
  CHECK((a.link() == 0 && b.link() == 0));
  run(600);
  CHECK((a.link() != 0 && b.link() != 0));
}

TEST_CASE_FIXTURE(Pair, "the backlog is bounded, not counting the message under way") {
  const LinkId link = a.link();
  a.table.send(link, std::string(backlog_limit + 1, 'x'), now);
  a.table.send(link, std::string(backlog_limit / 2, 'x'), now);
  CHECK(a.link() == link);
  a.table.send(link, std::string(backlog_limit / 2, 'x'), now);
  CHECK(a.ended.at(link) == LinkEnd::backlog);
}

TEST_CASE_FIXTURE(Pair, "one end can shorten its timeout without losing the link") {
  run(250);
  a.table.set_timeout(100, now);
  run(2 * timeout);
  CHECK(a.ended.empty());
  b.is_frozen = true;
  run(100);
  CHECK(a.link() == 0);
}

TEST_CASE("another wire version is refused, and reported once") {
  Process process(1);
  for (uint64_t now = 0; now < 3 * timeout; now += 100) {
    process.table.receive(2, LinkHeader{.version = 99, .link = 1, .your_link = 1}.encode(), "",
                          now);
    process.table.tick(now);
  }
  CHECK(process.refused == std::vector<uint64_t>{99});
  CHECK(process.link() == 0);
  CHECK_FALSE(process.outbox.empty());
}

/// Two hosts whose processes restart, freeze and drop links, over a carrier that loses, delays and
/// reorders. A message names its sender, its link and its place on that link.
class Simulation {
 public:
  explicit Simulation(uint64_t seed) : random_(seed) {
    for (Process*& process : running_) process = &processes_.emplace_back(processes_.size() + 1);
  }

  void run(uint64_t duration, bool with_faults) {
    for (const uint64_t end = now_ + duration; now_ < end; now_ += 20) {
      for (size_t host = 0; host < 2; ++host) {
        if (with_faults) inject_fault(host);
        if (now_ >= frozen_until_[host] || !with_faults) step(host, with_faults);
      }
    }
  }

  void check() const {
    std::map<std::string, int> links_fed_by;
    for (const Process& process : processes_) {
      for (const auto& [link, messages] : process.received) {
        if (messages.empty()) continue;
        const std::string origin = messages[0].substr(0, messages[0].find('#'));
        REQUIRE(++links_fed_by[origin] == 1);
        for (size_t i = 0; i < messages.size(); ++i) REQUIRE((messages[i] == message(origin, i)));
      }
    }
    for (size_t host = 0; host < 2; ++host) {
      REQUIRE(running_[host]->links.size() == 1);
      const std::string origin = origin_of(*running_[host]);
      const Process& other = *running_[1 - host];
      REQUIRE(sent_.at(origin) - other.received.at(other.link()).size() <= 1);
    }
  }

 private:
  static std::string origin_of(const Process& process) {
    return std::to_string(process.id) + "/" + std::to_string(process.link());
  }
  static std::string message(const std::string& origin, size_t index) {
    return origin + "#" + std::to_string(index) + std::string(index % 16 == 3 ? 150'000 : 0, '.');
  }
  bool one_in(uint64_t count) { return random_() % count == 0; }

  void inject_fault(size_t host) {
    Process*& process = running_[host];
    if (one_in(600)) process = &processes_.emplace_back(processes_.size() + 1);
    if (one_in(400)) frozen_until_[host] = now_ + random_() % (2 * timeout);
    if (one_in(400)) process->table.drop(process->link(), now_);
    if (one_in(400)) process->table.disconnected(running_[1 - host]->id);
  }

  void step(size_t host, bool with_faults) {
    Process& process = *running_[host];
    const ProcessId other = running_[1 - host]->id;
    auto& arriving = under_way_[host];
    while (!arriving.empty() && arriving.begin()->first <= now_) {
      Frame frame = std::move(arriving.extract(arriving.begin()).mapped());
      if (frame.to != process.id) continue;
      process.table.receive(frame.from, frame.header, std::move(frame.chunk), now_);
    }
    if (now_ % 100 == 0) process.table.tick(now_);
    if (!process.table.knows(other)) process.table.connected(other, now_);
    if (process.link() != 0 && one_in(5)) {
      const std::string origin = origin_of(process);
      process.table.send(process.link(), message(origin, sent_[origin]++), now_);
    }
    for (Frame& frame : std::exchange(process.outbox, {})) {
      if (with_faults && one_in(60)) continue;
      const uint64_t delay = with_faults && one_in(60) ? random_() % (2 * timeout) : 0;
      under_way_[1 - host].emplace(now_ + delay, std::move(frame));
    }
  }

  std::mt19937_64 random_;
  uint64_t now_ = 0;
  std::deque<Process> processes_;
  std::array<Process*, 2> running_{};
  std::array<uint64_t, 2> frozen_until_{};
  std::array<std::multimap<uint64_t, Frame>, 2> under_way_;
  std::map<std::string, size_t> sent_;
};

TEST_CASE("under faults each link delivers a prefix of one link's messages, and links heal") {
  for (uint64_t seed = 0; seed < 100; ++seed) {
    CAPTURE(seed);
    Simulation simulation(seed);
    simulation.run(30'000, true);
    simulation.run(4 * timeout, false);
    simulation.check();
  }
}

}  // namespace
}  // namespace miniredis
