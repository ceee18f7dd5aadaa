#pragma once

#include <doctest/doctest.h>

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/fake_clock.hpp"
#include "tests/support/fake_stream.hpp"

namespace caf {
class actor;
}

namespace miniredis {

struct Context;
class Engine;
class Node;
class Runtime;
class Transcript;

/// A connection to a `Transcript`'s server.
///
/// Replies are shown on one line: strings, numbers and errors as their bare text, null as (nil),
/// arrays and sets as [a, b], maps as {a: b}, pushes as >[a, b]. Several replies are joined by
/// " | ", and none (the client is blocked) is "".
class Client {
 public:
  /// Sends a line as one would type it into redis-cli, lets the server settle, and shows the
  /// replies.
  std::string operator()(std::string_view line);
  /// The same with ready-made words, for long or binary ones.
  std::string call(const std::vector<std::string>& words);
  /// The replies' bytes instead.
  std::string raw(std::string_view line);

  /// Sends without running the server.
  void send(const std::vector<std::string>& words);
  /// Shows what has arrived since the last reply shown.
  std::string replies();

  void disconnect();
  FakeStream& stream() { return *stream_; }

 private:
  friend class Transcript;
  explicit Client(Transcript& server) : server_(&server) {}

  Transcript* server_;
  std::shared_ptr<FakeStream> stream_ = std::make_shared<FakeStream>();
};

/// A whole server, with its real actors, on one thread and a fake clock.
class Transcript {
 public:
  Transcript() : Transcript(std::vector<std::string>()) {}
  /// `flags` are as on the command line, and `toml` is the text of a config file. Unless
  /// they say otherwise, `dir` is the server's own folder and there are no save points.
  explicit Transcript(std::vector<std::string> flags, std::string_view toml = {});
  /// A node of a cluster, with the test's own links actor.
  Transcript(std::vector<std::string> flags, std::string_view toml,
             const std::function<caf::actor(const Context&)>& spawn_links, uint64_t seed);
  Transcript(const Transcript&) = delete;
  Transcript& operator=(const Transcript&) = delete;
  ~Transcript();

  Client connect(const Endpoints* from = nullptr);

  /// Runs the actors until none has anything left to do.
  void settle();
  /// Lets time pass, with every tick on the way.
  void advance(Millis elapsed);
  /// Moves the clock and fires the timers, but runs no actor.
  void jump(Millis elapsed);

  /// One field of INFO EVERYTHING, or "" if there is none.
  std::string info(std::string_view field);
  int64_t info_number(std::string_view field) { return std::stoll(info(field)); }

  Engine& engine();
  Node& node() { return *node_; }
  Runtime& runtime() { return *runtime_; }
  /// A folder of this server's own, removed afterwards.
  const std::string& folder() const { return folder_; }

  FakeClock clock;
  Client redis{*this};

 private:
  std::string folder_;
  std::unique_ptr<Runtime> runtime_;
  std::unique_ptr<Node> node_;
};

}  // namespace miniredis
