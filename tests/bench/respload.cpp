// A closed-loop GET and SET load for any RESP server on loopback. It is cheaper per request than
// the server, so that on two cores the server is what gets measured.

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <random>
#include <span>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

#include "tests/bench/reply_counter.hpp"

namespace miniredis {
namespace {

constexpr const char* usage = R"(usage: respload MODE port=N [NAME=N...]
Prints one JSON object. Latencies are those of a pipeline's round trip.

  get, set   random keys, for a time
  mixed      nine GETs to one SET
  fill       SETs each key once, in order; stops early only if given a time
  probe      one GET every millisecond, from printing "ready" until standard input ends

  connections=50 pipeline=1 keys=1000000 first_key=0 value_bytes=64 milliseconds=1000
  px=N or pxat=N gives each SET that expiry
  zipf=1 draws keys with Zipf's law, exponent 0.99; noise=1 gives each SET random bytes)";

using Clock = std::chrono::steady_clock;

enum class Mode : uint8_t { get, set, mixed, fill, probe };

struct Options {
  Mode mode = Mode::get;
  uint64_t port = 0;
  uint64_t connections = 50;
  uint64_t pipeline = 1;
  uint64_t keys = 1'000'000;
  uint64_t first_key = 0;
  uint64_t value_bytes = 64;
  uint64_t milliseconds = 0;
  uint64_t px = 0;
  uint64_t pxat = 0;
  uint64_t zipf = 0;
  uint64_t noise = 0;
};

Mode mode_named(std::string_view name) {
  if (name == "get") return Mode::get;
  if (name == "set") return Mode::set;
  if (name == "mixed") return Mode::mixed;
  if (name == "fill") return Mode::fill;
  if (name == "probe") return Mode::probe;
  throw std::invalid_argument(usage);
}

uint64_t& option_named(Options& options, std::string_view name) {
  if (name == "port") return options.port;
  if (name == "connections") return options.connections;
  if (name == "pipeline") return options.pipeline;
  if (name == "keys") return options.keys;
  if (name == "first_key") return options.first_key;
  if (name == "value_bytes") return options.value_bytes;
  if (name == "milliseconds") return options.milliseconds;
  if (name == "px") return options.px;
  if (name == "pxat") return options.pxat;
  if (name == "zipf") return options.zipf;
  if (name == "noise") return options.noise;
  throw std::invalid_argument(usage);
}

Options parse_options(std::span<char*> arguments) {
  if (arguments.empty()) throw std::invalid_argument(usage);
  Options options{.mode = mode_named(arguments.front())};
  for (const std::string_view argument : arguments.subspan(1)) {
    const size_t equals = argument.find('=');
    uint64_t& option = option_named(options, argument.substr(0, equals));
    const std::string_view digits = argument.substr(equals + 1);
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), option);
    if (error != std::errc{} || end != digits.end()) throw std::invalid_argument(usage);
  }
  if (options.port == 0 || options.port > UINT16_MAX || options.connections == 0 ||
      options.pipeline == 0 || options.keys == 0) {
    throw std::invalid_argument(usage);
  }
  if (options.mode == Mode::probe) options.connections = options.pipeline = 1;
  const bool ends_by_itself = options.mode == Mode::fill || options.mode == Mode::probe;
  if (options.milliseconds == 0 && !ends_by_itself) options.milliseconds = 1000;
  return options;
}

template <class Result>
Result checked(Result result, const char* call) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), call);
  return result;
}

std::string encode(const std::vector<std::string>& words) {
  std::string request = "*" + std::to_string(words.size()) + "\r\n";
  for (const std::string& word : words) {
    request += "$" + std::to_string(word.size()) + "\r\n" + word + "\r\n";
  }
  return request;
}

/// Makes requests by copying a template and writing a key's number into the copy.
class Requests {
 public:
  explicit Requests(const Options& options) : options_(options) {
    const std::string key = "key:000000000000";  // 16 bytes, as in redis-benchmark.
    std::string value(options.value_bytes, ' ');
    for (char& byte : value) byte = static_cast<char>('0' + random_() % 75);
    std::vector<std::string> set{"SET", key, value};
    if (options.px != 0) set.insert(set.end(), {"PX", std::to_string(options.px)});
    if (options.pxat != 0) set.insert(set.end(), {"PXAT", std::to_string(options.pxat)});
    get_ = encode({"GET", key});
    set_ = encode(set);
    key_end_ = get_.find(key) + key.size();  // The same in both templates.
    value_start_ = set_.find(value, key_end_);
    if (options.zipf != 0) draw_zipf_ranks();
    if (options.noise != 0) noise_.resize(options.value_bytes + noise_offsets);
    for (char& byte : noise_) byte = static_cast<char>(random_());
  }

  bool exhausted() const { return options_.mode == Mode::fill && filled_ == options_.keys; }

  void append_next(std::string& out) {
    const size_t start = out.size();
    const bool is_set = next_is_set();
    out += is_set ? set_ : get_;
    if (is_set && !noise_.empty())
      noise_.copy(&out[start + value_start_], options_.value_bytes, random_() % noise_offsets);
    const uint64_t offset = next_offset();
    size_t digit = start + key_end_;
    for (uint64_t rest = (options_.first_key + offset) % key_numbers; rest != 0; rest /= 10) {
      out[--digit] = static_cast<char>('0' + rest % 10);
    }
  }

 private:
  static constexpr uint64_t key_numbers = 1'000'000'000'000;
  static constexpr size_t noise_offsets = size_t{1} << 22;
  static constexpr size_t zipf_draws = size_t{1} << 22;

  /// Ahead of time, since a draw costs more than a request.
  void draw_zipf_ranks() {
    std::vector<double> weights(options_.keys);
    for (size_t rank = 0; rank < weights.size(); ++rank)
      weights[rank] = std::pow(static_cast<double>(rank + 1), -0.99);
    std::discrete_distribution<uint32_t> ranks(weights.begin(), weights.end());
    zipf_ranks_.resize(zipf_draws);
    for (uint32_t& rank : zipf_ranks_) rank = ranks(random_);
  }

  uint64_t next_offset() {
    if (options_.mode == Mode::fill) return filled_++;
    return zipf_ranks_.empty() ? random_() % options_.keys : zipf_ranks_[drawn_++ % zipf_draws];
  }

  bool next_is_set() {
    if (options_.mode == Mode::mixed) return random_() % 10 == 0;
    return options_.mode == Mode::set || options_.mode == Mode::fill;
  }

  Options options_;
  std::mt19937_64 random_{std::random_device{}()};
  std::string get_;
  std::string set_;
  size_t key_end_ = 0;
  size_t value_start_ = 0;
  uint64_t filled_ = 0;
  std::string noise_;
  std::vector<uint32_t> zipf_ranks_;
  size_t drawn_ = 0;
};

struct Connection {
  int socket = -1;
  uint64_t awaited = 0;
  ReplyCounter counter;
  Clock::time_point sent_at;
};

int connect_to_loopback(uint16_t port) {
  const sockaddr_in address{
      .sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
  const int fd = checked(socket(AF_INET, SOCK_STREAM, 0), "socket");
  checked(connect(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address), "connect");
  const int on = 1;
  checked(setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), "setsockopt");
  return fd;
}

/// Pauses for a millisecond, or until standard input ends.
bool input_ends_soon() {
  pollfd input{.fd = STDIN_FILENO, .events = POLLIN};
  return checked(poll(&input, 1, 1), "poll") > 0;
}

/// Each connection sends a pipeline, waits for all of its replies, and sends the next.
class Load {
 public:
  explicit Load(const Options& options)
      : options_(options), requests_(options), connections_(options.connections) {
    for (Connection& connection : connections_) {
      connection.socket = connect_to_loopback(static_cast<uint16_t>(options.port));
      // A round trip, so that accepting the connection is not part of what is timed.
      send_all(connection, encode({"PING"}));
      for (ReplyCounts pong; pong.replies == 0;) connection.counter.feed(receive(connection), pong);
      epoll_event event{.events = EPOLLIN, .data = {.ptr = &connection}};
      checked(epoll_ctl(poller_, EPOLL_CTL_ADD, connection.socket, &event), "epoll_ctl");
    }
  }

  void run() {
    constexpr int patience_ms = 60'000;
    if (options_.mode == Mode::probe) {
      std::puts("ready");
      std::fflush(stdout);
    }
    began_ = now_ = Clock::now();
    size_t active = 0;
    for (Connection& connection : connections_) active += send_pipeline(connection) ? 1 : 0;
    std::array<epoll_event, 256> events{};
    while (active > 0) {
      const int ready =
          checked(epoll_wait(poller_, events.data(), events.size(), patience_ms), "epoll_wait");
      if (ready == 0) throw std::runtime_error("the server stopped answering");
      for (const epoll_event& event : std::span(events).first(ready)) {
        auto& connection = *static_cast<Connection*>(event.data.ptr);
        if (!receive_pipeline(connection)) continue;
        if (should_stop() || !send_pipeline(connection)) --active;
      }
    }
  }

  void print_report() {
    const double seconds = std::chrono::duration<double>(now_ - began_).count();
    std::sort(latencies_us_.begin(), latencies_us_.end());
    const auto percentile = [this](size_t percent) {
      return latencies_us_[(latencies_us_.size() - 1) * percent / 100];
    };
    std::printf(R"({"ops": %lu, "ops_per_s": %.0f, "misses": %lu, "errors": %lu, )"
                R"("p50_us": %.0f, "p99_us": %.0f, "max_us": %.0f})"
                "\n",
                counts_.replies, static_cast<double>(counts_.replies) / seconds, counts_.misses,
                counts_.errors, percentile(50), percentile(99), percentile(100));
  }

 private:
  bool should_stop() const {
    if (options_.mode == Mode::probe) return input_ends_soon();
    return options_.milliseconds != 0 &&
           now_ - began_ > std::chrono::milliseconds(options_.milliseconds);
  }

  /// False if there was nothing left to send.
  bool send_pipeline(Connection& connection) {
    output_.clear();
    for (; connection.awaited < options_.pipeline && !requests_.exhausted(); ++connection.awaited) {
      requests_.append_next(output_);
    }
    connection.sent_at = Clock::now();
    send_all(connection, output_);
    return connection.awaited > 0;
  }

  /// Reads once. True if that completed the pipeline.
  bool receive_pipeline(Connection& connection) {
    const uint64_t before = counts_.replies;
    connection.counter.feed(receive(connection), counts_);
    connection.awaited -= counts_.replies - before;
    if (connection.awaited > 0) return false;
    now_ = Clock::now();
    latencies_us_.push_back(
        std::chrono::duration<float, std::micro>(now_ - connection.sent_at).count());
    return true;
  }

  static void send_all(const Connection& connection, std::string_view bytes) {
    while (!bytes.empty()) {
      bytes.remove_prefix(
          checked(send(connection.socket, bytes.data(), bytes.size(), MSG_NOSIGNAL), "send"));
    }
  }

  std::string_view receive(const Connection& connection) {
    const size_t size = checked(recv(connection.socket, input_.data(), input_.size(), 0), "recv");
    if (size == 0) throw std::runtime_error("the server closed a connection");
    return {input_.data(), size};
  }

  Options options_;
  Requests requests_;
  std::vector<Connection> connections_;
  int poller_ = checked(epoll_create1(0), "epoll_create1");
  std::string output_;
  std::vector<char> input_ = std::vector<char>(size_t{256} << 10);
  ReplyCounts counts_;
  std::vector<float> latencies_us_;
  Clock::time_point began_;
  Clock::time_point now_;
};

}  // namespace
}  // namespace miniredis

int main(int argc, char** argv) {
  try {
    miniredis::Load load(miniredis::parse_options({argv + 1, argv + argc}));
    load.run();
    load.print_report();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "respload: %s\n", error.what());
    return 1;
  }
}
