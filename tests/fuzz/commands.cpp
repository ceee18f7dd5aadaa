// Runs commands on a whole server. Each line is a command as typed into redis-cli. One that starts
// with "(name) " comes from a second client, and "+N" lets N milliseconds pass.
// An input of odd length goes to a server that compresses every value at once.

// For the header of Transcript; no test runs here.
#define DOCTEST_CONFIG_IMPLEMENT

#include <array>
#include <optional>
#include <random>

#include "actors/runtime/runtime.hpp"
#include "keyspace/engine.hpp"
#include "protocol/inline_command.hpp"
#include "protocol/numbers.hpp"
#include "protocol/reply_reader.hpp"
#include "tests/fuzz/fuzzing.hpp"
#include "tests/support/transcript.hpp"

extern "C" size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t max_size);

namespace miniredis {
namespace {

/// Starting a server costs more than most inputs, so one serves many: until an input may have
/// changed something that emptying it does not undo.
class ReusedServer {
 public:
  explicit ReusedServer(bool compresses) : compresses_(compresses ? "yes" : "no") {}

  void run(std::string_view input) {
    if (!server_) {
      server_.emplace(std::vector<std::string>{
          "--maxmemory", "2mb", "--maxmemory-policy", "allkeys-lru", "--maxmemory-clients", "16mb",
          "--proto-max-bulk-len", "1mb", "--lua-memory-limit", "4mb", "--notify-keyspace-events",
          "KEA", "--compress-values", compresses_, "--debug-compress-at-once", compresses_});
    }
    may_have_changed_ = false;
    play(input);
    promise(server_->engine().store().entries().accounts_are_right(), "a recount agrees");
    if (may_have_changed_) return server_.reset();
    promise(server_->redis("FLUSHALL") == "OK", "other clients are still served");
  }

 private:
  void play(std::string_view input) {
    std::array clients{server_->connect(), server_->connect()};
    while (!input.empty() && !server_->runtime().loop().is_stopped()) {
      std::string_view line = take_until(input, "\n");
      const bool is_second = line.starts_with('(');
      if (is_second) take_until(line, ") ");
      if (line.starts_with('+')) {
        server_->jump(std::clamp<Millis>(parse_integer(line.substr(1)).value_or(0), 0, 1'000'000));
      } else if (const auto words = split_inline_command(line); words && !words->empty()) {
        send(clients[is_second ? 1 : 0], *words);
      }
      server_->settle();
      for (Client& client : clients) check_replies(client.stream());
    }
    for (Client& client : clients) client.disconnect();
  }

  void send(Client& client, const std::vector<std::string>& words) {
    std::string text;
    for (const std::string& word : words) text += word + " ";
    if (is_unbounded(text)) return;
    may_have_changed_ |=
        mentions_any(text, {"config", "pause", "kill", "shutdown", "load", "save"});
    client.send(words);
  }

  /// The reader throws unless the bytes are whole replies.
  static void check_replies(FakeStream& stream) {
    for (ReplyReader reader(stream.received); !reader.done();) reader.next_whole();
    stream.received.clear();
  }

  std::string compresses_;
  std::optional<Transcript> server_;
  bool may_have_changed_ = false;
};

constexpr std::string_view edges[] = {"0",
                                      "1",
                                      "-1",
                                      "2",
                                      "-2",
                                      "64",
                                      "129",
                                      "513",
                                      "65536",
                                      "1000000",
                                      "2147483647",
                                      "2147483648",
                                      "-2147483648",
                                      "4294967295",
                                      "4294967296",
                                      "4611686018427387904",
                                      "9223372036854775",
                                      "9223372036854775806",
                                      "9223372036854775807",
                                      "-9223372036854775807",
                                      "-9223372036854775808",
                                      "18446744073709551615",
                                      "18446744073709551615-18446744073709551615",
                                      "1e308",
                                      "-1e308",
                                      "5e-324",
                                      "inf",
                                      "-inf",
                                      "nan",
                                      "\"\"",
                                      "*",
                                      "+",
                                      "-",
                                      "$"};

/// Replaces, adds or removes a word, which keeps a command whole more often than changing bytes.
std::string with_another_word(std::string text, unsigned seed) {
  std::minstd_rand random(seed);
  const auto some_argument = [&] {
    const size_t name_space = std::min(text.find(' ', random() % text.size()), text.size());
    const size_t end = std::min(text.find_first_of(" \n", name_space + 1), text.size());
    return std::pair(name_space, end - name_space);
  };
  const auto [from, from_size] = some_argument();
  const std::string word = random() % 2 == 0
                               ? text.substr(from, from_size)
                               : " " + std::string(edges[random() % std::size(edges)]);
  const auto [at, size] = some_argument();
  const auto choice = random() % 8;
  return text.replace(at, choice == 0 ? 0 : size, choice == 1 ? "" : word);
}

}  // namespace
}  // namespace miniredis

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t max_size,
                                          unsigned seed) {
  if (size == 0 || seed % 3 == 0) return LLVMFuzzerMutate(data, size, max_size);
  return miniredis::with_another_word(std::string(miniredis::as_text(data, size)), seed)
      .copy(reinterpret_cast<char*>(data), max_size);
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // Never destroyed, since the statics that a server uses would go before it.
  static auto* const plain = new miniredis::ReusedServer(false);
  static auto* const compressing = new miniredis::ReusedServer(true);
  (size % 2 == 0 ? plain : compressing)->run(miniredis::as_text(data, size));
  return 0;
}
