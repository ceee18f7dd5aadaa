#include <set>
#include <sstream>

#include "keyspace/engine.hpp"
#include "protocol/reply_reader.hpp"
#include "tests/support/filling.hpp"

namespace miniredis {
namespace {

using Line = std::vector<std::string>;

/// Every command that writes. A word in lower case is drawn: see `Writer::draw`.
// clang-format off
constexpr std::string_view patterns[] = {
    "APPEND string value", "BITFIELD string SET u8 offset 1", "BITOP OR string string string",
    "DECR counter", "DECRBY counter number", "GETDEL string", "GETEX string EX 1000",
    "GETSET string value", "INCR counter", "INCRBY counter number", "INCRBYFLOAT counter 0.5",
    "MSET string value string value", "MSETNX string value string value",
    "PFADD sketch member member", "PFMERGE sketch sketch sketch", "PSETEX string 900000 value",
    "SET string value", "SET string value EX 1000", "SET fresh value", "SET fresh value EX 1000",
    "SETBIT string offset 1", "SETEX string 1000 value", "SETNX string value",
    "SETRANGE string offset value",

    "COPY any any REPLACE", "COPY any fresh", "DEL any", "UNLINK any", "EXPIRE any 1000",
    "EXPIREAT any 99999999999", "PEXPIRE any number", "PEXPIREAT any 99999999999000",
    "PERSIST any", "MOVE any 1", "RENAME any fresh", "RENAMENX any fresh", "RENAME string string",
    "RESTORE any 0 dumped REPLACE", "RESTORE fresh 0 dumped", "SORT list ALPHA STORE list",
    "SWAPDB 0 1", "FLUSHDB", "FLUSHALL ASYNC",

    "BLMOVE list list LEFT RIGHT 0.001", "BLMPOP 0.001 1 list LEFT", "BLPOP list 0.001",
    "BRPOP list 0.001", "BRPOPLPUSH list fresh 0.001", "LINSERT list BEFORE 1 value",
    "LMOVE list fresh LEFT LEFT", "LMPOP 1 list RIGHT", "LPOP list", "LPUSH list 1 value value",
    "LPUSHX list value", "LREM list 1 1", "LSET list 0 value", "LTRIM list 1 -1", "RPOP list",
    "RPOPLPUSH list list", "RPUSH list members", "RPUSHX list value",

    "HDEL hash member", "HINCRBY hash member number", "HINCRBYFLOAT hash member 0.5",
    "HMSET hash member value", "HSET hash members", "HSET hash member value",
    "HSETNX hash member value",

    "SADD set members", "SADD set value 1 2", "SDIFFSTORE set set set", "SINTERSTORE set set set",
    "SMOVE set set member", "SMOVE set fresh member", "SPOP set", "SREM set member",
    "SUNIONSTORE set set set",

    "BZMPOP 0.001 1 zset MIN", "BZPOPMAX zset 0.001", "BZPOPMIN zset 0.001", "ZADD zset members",
    "ZADD zset number value", "ZDIFFSTORE zset 2 zset zset", "ZINCRBY zset 0.3 member",
    "ZINTERSTORE zset 2 zset zset", "ZMPOP 1 zset MAX", "ZPOPMAX zset", "ZPOPMIN zset",
    "ZRANGESTORE zset zset 0 -1", "ZREM zset member", "ZREMRANGEBYLEX zset [1 [11",
    "ZREMRANGEBYRANK zset 0 1", "ZREMRANGEBYSCORE zset 1 2", "ZUNIONSTORE zset 2 zset zset",
    "GEOADD places 1 1 member 1 1 1", "GEORADIUS places 1 1 9 KM STORE zset",
    "GEORADIUSBYMEMBER places 1 9 KM STORE zset",
    "GEOSEARCHSTORE zset places FROMLONLAT 1 1 BYRADIUS 9 KM",

    "XACK stream group id", "XADD stream 1-* F value", "XADD stream MAXLEN 300 1-* F value",
    "XADD stream MAXLEN ~ 300 1-* F value", "XADD stream MINID id 1-* F value",
    "XAUTOCLAIM stream group member 0 0", "XCLAIM stream group member 0 id id FORCE",
    "XDEL stream id", "XGROUP CREATE stream group 0 MKSTREAM",
    "XGROUP CREATECONSUMER stream group value", "XGROUP DELCONSUMER stream group member",
    "XGROUP DESTROY stream group", "XGROUP SETID stream group 0",
    "XREADGROUP GROUP group member STREAMS stream >",
    "XREADGROUP GROUP group value COUNT 9 BLOCK 1 STREAMS stream stream > 0",
    "XSETID stream 1-9999", "XTRIM stream MAXLEN 500",

    "FUNCTION DELETE L", "FUNCTION FLUSH", "FUNCTION LOAD REPLACE library",
    "FUNCTION RESTORE libraries REPLACE"};
// clang-format on

/// Whatever these write goes to no key of this server's, or comes only from another node.
bool is_out_of_reach(const KnownCommand& command) {
  return command.has(flag::admin) || command.summary == "Not supported.";
}

Line split(std::string_view pattern) {
  Line words;
  std::istringstream in{std::string(pattern)};
  for (std::string word; in >> word;) words.push_back(word);
  return words;
}

const KnownCommand* row_of(Engine& engine, const Line& line) {
  return engine.commands().resolve(std::vector<std::string_view>(line.begin(), line.end()));
}

/// Sends random writes by random routes. Half of the keys are in a namespace with a budget.
class Writer : public Transcript {
 public:
  static constexpr size_t limit = size_t{1} << 20;
  static constexpr size_t namespace_limit = size_t{400} * 1024;
  static constexpr size_t margin = size_t{256} * 1024;

  Writer(const std::string& policy, bool has_namespace, uint64_t seed)
      : Transcript(
            {"--maxmemory", "1mb", "--maxmemory-policy", policy},
            has_namespace ? "[[namespace]]\nname = 'n'\nprefix = 'n:'\nmaxmemory = '400kb'" : ""),
        random_(seed) {}

  /// Streams with much to deliver, so that the margin is used up.
  void prepare() {
    for (const char* stream : {"stream0", "n:stream0", "stream1", "n:stream1"}) {
      for (int i = 0; i < 1000; ++i) redis.send({"XADD", stream, "1-*", "F", "v"});
      for (int group = 0; group < 8; ++group)
        redis.send({"XGROUP", "CREATE", stream, "G" + std::to_string(group), "0"});
    }
    redis.replies();
  }

  void write(std::string_view pattern) {
    Line line;
    for (const std::string& word : split(pattern)) draw(word, line);
    const KnownCommand* row = row_of(engine(), line);
    const uint64_t route = random_.below(row->has(flag::no_script) ? 2 : 4);
    if (route >= 2) {
      const std::string shebang = route == 3 ? "#!lua\n" : "";
      line.insert(line.begin(), {"EVAL", shebang + "return redis.call(unpack(ARGV))", "0"});
    }
    if (route == 1) redis.send({"MULTI"});
    redis.send(line);
    if (route == 1) redis.send({"EXEC"});
    std::string reply = redis.replies();
    if (reply.empty() || random_.below(50) == 0) {
      advance(10);
      reply += redis.replies();
    }
    REQUIRE(reply.find("wrong number") == std::string::npos);
    REQUIRE(reply.find("syntax") == std::string::npos);
    if (reply.find("OOM") != std::string::npos) {
      ++refusals;
      REQUIRE((row->has(flag::grows) || row->room.moves));
    }
  }

  void write_at_random() {
    const std::string_view pattern = patterns[random_.below(std::size(patterns))];
    // The server should be full most of the time.
    const bool is_rare = pattern.starts_with("FLUSH") || pattern.starts_with("SWAPDB");
    if (is_rare && random_.below(40) != 0) return;
    const bool removes = pattern.find(" any") != std::string::npos;
    if (removes && random_.below(4) != 0) return;
    CAPTURE(std::string(pattern));
    write(pattern);
    const size_t used = used_memory();
    peak = std::max(peak, used);
    REQUIRE(used <= limit + margin);
    if (engine().store().namespaces().count() > 1)
      REQUIRE(engine().store().used_bytes(1) <= namespace_limit + margin);
  }

  size_t used_memory() {
    const std::string text = redis("INFO memory");
    const std::string_view field = "\nused_memory:";
    return std::stoull(text.substr(text.find(field) + field.size()));
  }

  int refusals = 0;
  size_t peak = 0;

 private:
  std::string number(uint64_t below) { return std::to_string(random_.below(below)); }
  std::string key(std::string_view type, uint64_t count) {
    return (random_.below(2) == 0 ? "n:" : "") + std::string(type) + number(count);
  }
  std::string payload(std::string_view line) {
    const std::string bytes = redis.raw(line);
    return std::string(ReplyReader(bytes).next().text);
  }

  void draw(const std::string& word, Line& line) {
    constexpr std::array<std::string_view, 9> types{"string", "counter", "sketch", "list",  "hash",
                                                    "set",    "zset",    "places", "stream"};
    constexpr std::array<uint64_t, 8> longest{8, 8, 70, 70, 1000, 5000, 5000, 90'000};
    if (word == "members") {
      for (uint64_t left = 2 + random_.below(60) * 2; left > 0; --left) line.push_back(number(900));
    } else if (std::ranges::count(types, word) > 0) {
      line.push_back(key(word, word == "stream" ? 2 : 4));
    } else if (word == "any") {
      line.push_back(key(types[random_.below(types.size())], 4));
    } else if (word == "fresh") {
      line.push_back(key(std::string(random_.below(300), 'k'), 1'000'000));
    } else if (word == "value") {
      line.emplace_back(random_.below(longest[random_.below(longest.size())]), 'v');
    } else if (word == "member" || word == "number") {
      line.push_back(number(random_.below(2) == 0 ? 4 : 900));
    } else if (word == "offset") {
      line.push_back(number(random_.below(4) == 0 ? 900'000 : 100));
    } else if (word == "group") {
      line.push_back("G" + number(10));
    } else if (word == "id") {
      line.push_back("1-" + number(1000));
    } else if (word == "dumped") {
      line.push_back(payload("DUMP " + key(types[random_.below(types.size())], 2)));
    } else if (word == "libraries") {
      line.push_back(payload("FUNCTION DUMP"));
    } else if (word == "library") {
      line.emplace_back("#!lua name=L\nredis.register_function('f', function() end)");
    } else {
      line.push_back(word);
    }
  }

  Random random_;
};

TEST_CASE_FIXTURE(Transcript, "every command that writes has a pattern") {
  std::set<const KnownCommand*> covered;
  for (const std::string_view pattern : patterns) covered.insert(row_of(engine(), split(pattern)));
  CHECK(!covered.contains(nullptr));
  for (const KnownCommand& command : engine().commands().all()) {
    if (command.has(flag::writes) && !is_out_of_reach(command))
      CHECK_MESSAGE(covered.contains(&command), command.full_name);
  }
}

TEST_CASE("no write by any route takes a server past its margin, or escapes the accounts") {
  uint64_t seed = 0;
  for (const std::string policy : {"noeviction", "allkeys-lru", "volatile-lfu", "volatile-ttl",
                                   "allkeys-random", "allkeys-adaptive"}) {
    for (const bool has_namespace : {false, true}) {
      CAPTURE(policy);
      ++seed;
      CAPTURE(seed);
      Writer writer(policy, has_namespace, seed);
      writer.prepare();
      for (const std::string_view pattern : patterns) {
        if (!pattern.starts_with("FLUSH") && !pattern.starts_with("SWAPDB")) writer.write(pattern);
      }
      for (int step = 1; step <= 3000; ++step) {
        writer.write_at_random();
        if (step % 50 == 0) REQUIRE(writer.engine().store().entries().accounts_are_right());
      }
      CHECK(writer.refusals + writer.info_number("evicted_keys") > 0);
      if (policy == "noeviction") CHECK(writer.peak > Writer::limit);
      if (policy.starts_with("allkeys")) CHECK(writer.peak <= Writer::limit);
    }
  }
}

}  // namespace
}  // namespace miniredis
