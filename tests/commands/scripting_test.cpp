#include "keyspace/scripting/scripting.hpp"
#include "keyspace/engine.hpp"
#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

struct Scripts : Transcript {
  /// The reply, without the place that follows an error.
  std::string eval(const std::string& source) {
    const std::string reply = redis.call({"EVAL", source, "0"});
    return reply.substr(0, reply.find(" script: "));
  }

  bool fails_with(const std::string& source, std::string_view text) {
    const std::string reply = eval(source);
    return reply.starts_with("ERR") && reply.find(text) != std::string::npos;
  }
};

std::string library(const std::string& name, const std::string& function, int result) {
  return "#!lua name=" + name + "\nredis.register_function('" + function + "', function() return " +
         std::to_string(result) + " end)";
}

TEST_CASE_FIXTURE(Scripts, "a script gets its keys and arguments, and a database of its own") {
  CHECK(redis("EVAL \"return {KEYS, ARGV}\" 1 k a b") == "[[k], [a, b]]");
  CHECK(eval("redis.call('SELECT', 1) return redis.call('SET', 'k', 'v')") == "OK");
  CHECK(redis("GET k") == "(nil)");
  CHECK(eval("return redis.call('GET', 'k')") == "(nil)");
}

TEST_CASE_FIXTURE(Scripts, "numbers passed to commands keep every digit") {
  CHECK(eval("return redis.call('ECHO', 7363500532645888)") == "7363500532645888");
  CHECK(eval("return redis.call('INCRBY', 'n', 1e17)") == "100000000000000000");
  CHECK(eval("return redis.call('ECHO', 0.5)") == "0.5");
}

TEST_CASE_FIXTURE(Scripts, "a script's error names its line, and its writes stay") {
  const std::string reply = redis.call({"EVAL", "redis.call('SET','k',1)\nerror('no')", "0"});
  CHECK(reply.starts_with("ERR user_script:2: no script: "));
  CHECK(reply.ends_with(", on @user_script:2."));
  CHECK(redis("GET k") == "1");
  CHECK(eval("error({})") == "ERR unknown error");
}

TEST_CASE_FIXTURE(Scripts, "no trick writes to the globals or the libraries") {
  for (const char* trick :
       {"x = 1", "redis.call = nil", "rawset(_G, 'x', 1)", "rawset(string, 'rep', 1)",
        "setmetatable(_G, nil)", "getmetatable(_G).__index = {}", "table.insert(math, 1)",
        "rawset(getmetatable(redis), 'x', 1)", "getmetatable('').__index.rep = nil",
        "getmetatable('').__index = {}", "select(2, pairs(cjson)).x = 1", "loadstring('x = 1')()",
        "rawget(_G, '_G').x = 1", "coroutine.wrap(function() x = 1 end)()"}) {
    CAPTURE(trick);
    CHECK(fails_with(trick, "Attempt to modify a readonly table"));
  }
  CHECK(eval("local n = 0 for _ in pairs(struct) do n = n + 1 end return n") == "3");
}

TEST_CASE_FIXTURE(Scripts, "the sandbox has no files, no system and no bytecode") {
  for (const std::string name : {"os", "io", "package", "require", "debug", "dofile", "loadfile",
                                 "print", "setfenv", "getfenv", "newproxy"}) {
    CHECK(fails_with("return " + name, "nonexistent global variable '" + name + "'"));
  }
  const std::string dump = "local code = string.dump(function() end) ";
  CHECK(eval(dump + "return select(2, loadstring(code))") == "bytecode cannot be loaded");
  CHECK(eval(dump + "return select(2, load(function() local c = code code = nil return c end))") ==
        "bytecode cannot be loaded");
  CHECK(fails_with("\x1bLuaQ", "bytecode cannot be loaded"));
}

TEST_CASE_FIXTURE(Scripts, "arguments at the ends of their ranges are refused or clamped") {
  CHECK(fails_with("return unpack({}, 0, 2^31 - 1)", "too many results"));
  CHECK(eval("return bit.tohex(255, -2^31)") == "000000FF");
  CHECK(fails_with("return ('a'):rep(3e5):find(('a?'):rep(3e5))", "pattern too complex"));
  CHECK(fails_with("return struct.unpack('Lc0', ('\\255'):rep(8))", "too short"));
  CHECK(fails_with("return cmsgpack.unpack('\\221\\255\\255\\255\\255')", "Missing bytes"));
}

TEST_CASE_FIXTURE(Scripts, "nesting is limited") {
  CHECK(eval("local t = {} t[1] = t return t").starts_with(std::string(1000, '[') + "ERR reached"));
  CHECK(fails_with("local t = {} t[1] = t return cjson.encode(t)", "excessive nesting"));
  CHECK(fails_with("return cjson.decode(('['):rep(1e5))", "too many nested"));
  CHECK(fails_with("return cmsgpack.unpack(('\\145'):rep(1e5))", "nested too deeply"));
}

TEST_CASE_FIXTURE(Scripts, "each limit on nesting is the one that the manual gives") {
  const auto table = [](int depth) {
    return "local t = 7 for i = 1, " + std::to_string(depth) + " do t = {t} end ";
  };
  const auto shown = [](size_t depth, const std::string& innermost) {
    return std::string(depth, '[') + innermost + std::string(depth, ']');
  };
  CHECK(eval(table(1000) + "return t") == shown(1000, "7"));
  CHECK(eval(table(1001) + "return t") == shown(1000, "ERR reached lua stack limit"));

  CHECK(eval(table(1000) + "return cjson.encode(t)") == shown(1000, "7"));
  CHECK(fails_with(table(1001) + "return cjson.encode(t)", "excessive nesting"));
  CHECK(eval("return cjson.decode('" + shown(1000, "7") + "')") == shown(1000, "7"));
  CHECK(fails_with("return cjson.decode('" + shown(1001, "7") + "')", "too many nested"));

  CHECK(eval("return cmsgpack.unpack(('\\145'):rep(1000) .. '\\7')") == shown(1000, "7"));
  CHECK(fails_with("return cmsgpack.unpack(('\\145'):rep(1001) .. '\\7')", "nested too deeply"));
  CHECK(eval(table(16) + "return cmsgpack.pack(t)") == std::string(16, '\x91') + "\x07");
  CHECK(eval(table(17) + "return cmsgpack.pack(t)") == std::string(16, '\x91') + "\xc0");
}

TEST_CASE_FIXTURE(Scripts,
                  "nesting in JSON stays limited when a script raises cjson's own limits") {
  const std::string json =
      "local json = cjson.new() json.decode_max_depth(2^31 - 1) json.encode_max_depth(2^31 - 1) ";
  CHECK(fails_with(json + "local t = {} t[1] = t return json.encode(t)", "nesting (1001)"));
  CHECK(eval(json + "return #json.decode(('['):rep(7900) .. (']'):rep(7900))") == "1");
  CHECK(fails_with(json + "return json.decode(('['):rep(8000))", "too many nested"));
  CHECK(fails_with(json + "return json.decode(('{\"a\":'):rep(8000))", "too many nested"));
}

TEST_CASE_FIXTURE(Scripts, "Lua's memory is bounded, and comes back after an error") {
  REQUIRE(redis("CONFIG SET lua-memory-limit 2mb proto-max-bulk-len 1mb") == "OK");
  CHECK(fails_with("local t = {} for i = 1, 1e9 do t[i] = {} end", "lua-memory-limit"));
  CHECK(info_number("used_memory_lua") < 200'000);

  const std::string doubled = "local t = {('x'):rep(999)} for i = 1, 15 do t = {t, t, t} end ";
  CHECK(fails_with(doubled + "return t", "too large"));
  CHECK(fails_with(doubled + "return cjson.encode(t)", "too long"));
  CHECK(fails_with(doubled + "return cjson.new().encode(t)", "too long"));
  CHECK(fails_with(doubled + "return cmsgpack.pack(t)", "lua-memory-limit"));

  REQUIRE(redis("SETRANGE k 900000 x") == "900001");
  CHECK(fails_with("return redis.call('MGET', 'k', 'k', 'k')", "lua-memory-limit"));
  CHECK(eval("return #redis.call('GET', 'k')") == "900001");
}

TEST_CASE_FIXTURE(Scripts, "the cache drops the least recently used of the scripts from EVAL") {
  CHECK(info_number("used_memory_vm_total") == 0);
  const std::string loaded = redis("SCRIPT LOAD \"return 'loaded'\"");
  const auto sha = [](const std::string& source) { return std::string(view_of(sha1_of(source))); };
  for (size_t i = 0; i <= ScriptCache::max_unpinned_scripts; ++i) {
    eval("return " + std::to_string(i));
    if (i == 5) eval("return 0");
  }
  CHECK(redis.call({"SCRIPT", "EXISTS", loaded, sha("return 0"), sha("return 1")}) == "[1, 1, 0]");
  CHECK(info("evicted_scripts") == "1");
  CHECK(redis("SCRIPT FLUSH") == "OK");
  CHECK(info_number("used_memory_vm_total") == 0);
}

TEST_CASE_FIXTURE(Scripts, "without room, a script's flags and first write decide") {
  REQUIRE(redis("MSET a 1 b 2") == "OK");
  REQUIRE(redis("CONFIG SET maxmemory 1") == "OK");
  CHECK(eval("return redis.call('GET', 'a')") == "1");
  CHECK(eval("return redis.call('SET', 'c', 3)").starts_with("OOM"));
  CHECK(eval("#!lua\nreturn 1").starts_with("OOM"));
  CHECK(eval("#!lua flags=no-writes\nreturn 1") == "1");
  CHECK(eval("#!lua flags=allow-oom\nreturn redis.call('SET', 'c', 3)") == "OK");
  CHECK(eval("redis.call('DEL', 'a') return redis.call('SET', 'd', 4)") == "OK");

  redis("MULTI");
  eval("return redis.call('GET', 'b')");
  eval("return redis.call('SET', 'e', 5)");
  CHECK(redis("EXEC").starts_with("[2, OOM"));
}

TEST_CASE_FIXTURE(Scripts, "writes by scripts evict to stay within maxmemory") {
  REQUIRE(redis("CONFIG SET maxmemory 2mb maxmemory-policy allkeys-lru") == "OK");
  for (int i = 0; i < 400; ++i) {
    REQUIRE(redis.call({"EVAL", "return redis.call('SET', KEYS[1], ('x'):rep(20000))", "1",
                        std::to_string(i)}) == "OK");
  }
  CHECK(info_number("used_memory") <= 2 << 20);
}

TEST_CASE_FIXTURE(Scripts, "a set of libraries is loaded whole or not at all") {
  using LoadPolicy = FunctionLibraries::Policy;
  FunctionLibraries& libraries = engine().scripting().libraries();
  const auto load = [&](const std::vector<std::string>& codes, LoadPolicy policy) {
    const std::vector<std::string_view> views(codes.begin(), codes.end());
    return libraries.load(views, policy).value_or("loaded");
  };
  CHECK(load({library("a", "f", 1), library("b", "g", 2)}, LoadPolicy::append) == "loaded");
  CHECK(load({library("c", "h", 3), library("a", "i", 4)}, LoadPolicy::append) ==
        "ERR Library 'a' already exists");
  CHECK(load({library("a", "G", 3)}, LoadPolicy::replace) == "ERR Function G already exists");
  CHECK(load({library("c", "h", 3), "junk"}, LoadPolicy::flush) == "ERR Missing library metadata");
  CHECK(redis("FCALL f 0") == "1");
  CHECK(redis("FCALL h 0") == "ERR Function not found");

  CHECK(load({library("a", "g", 5), library("b", "f", 6)}, LoadPolicy::replace) == "loaded");
  CHECK(redis("FCALL f 0") == "6");
  CHECK(load({library("c", "f", 7)}, LoadPolicy::flush) == "loaded");
  REQUIRE(libraries.all().size() == 1);
  CHECK(libraries.all().at("c").code == library("c", "f", 7));
  CHECK(libraries.function_count() == 1);
}

TEST_CASE_FIXTURE(Transcript, "Valkey's name for the library works in scripts and functions") {
  CHECK(redis.call({"EVAL", "return {server.call('PING'), server == redis}", "0"}) == "[PONG, 1]");
  CHECK(redis.call({"EVAL", "server.call = nil", "0"}).find("readonly") != std::string::npos);
  CHECK(redis.call({"FUNCTION", "LOAD", R"(#!lua name=valkey
      local about = {server.SERVER_NAME, server.VALKEY_VERSION, server.VALKEY_VERSION_NUM}
      server.register_function('about', function() return {about, server.call('PING')} end))"}) ==
        "valkey");
  CHECK(redis("FCALL about 0") == "[[redis, 7.0.15, 458767], PONG]");
}

TEST_CASE_FIXTURE(Transcript, "long strings keep their identity while the collector runs") {
  CHECK(redis.call({"EVAL", R"(
      local function text(n) return 'id' .. n .. string.rep('x', n % 7 * 200 + 25) end
      local kept, wrong = {}, 0
      for n = 1, 20000 do
        local id = n * 7 % 501
        if kept[text(id)] and kept[text(id)] ~= id then wrong = wrong + 1 end
        kept[text(id)] = n % 3 == 0 and id or nil
      end
      collectgarbage()
      for key, id in pairs(kept) do if key ~= text(id) then wrong = wrong + 1 end end
      return wrong)",
                    "0"}) == "0");
}

TEST_CASE_FIXTURE(Transcript, "every byte of a long string counts in its hash") {
  // Keys that all collide are walked in an order that depends only on when they were added.
  const auto order = [&](const std::string& padding, const std::string& first_id) {
    return redis.call({"EVAL", R"(
        local numbers, order = {}, {}
        for n = 1, 16 do numbers['id' .. (ARGV[2] + n) .. string.rep('x', ARGV[1])] = n end
        for _, n in pairs(numbers) do order[#order + 1] = n end
        return order)",
                       "0", padding, first_id});
  };
  CHECK(order("465", "100") != order("465", "200"));
  CHECK(order("5000", "100") != order("5000", "200"));
}

TEST_CASE_FIXTURE(Transcript, "made-up error codes leave room for the server's own") {
  for (int i = 0; i < 150; ++i) {
    redis.call({"EVAL", "return {err = 'RETURNED' .. ARGV[1] .. ' x'}", "0", std::to_string(i)});
    redis.call({"EVAL", "error({err = 'RAISED' .. ARGV[1] .. ' x'})", "0", std::to_string(i)});
  }
  redis("SET text v");
  redis("LPOP text");
  redis.call({"EVAL", "return redis.call('LPOP', 'text')", "0"});
  CHECK(info("errorstat_WRONGTYPE") == "count=2");
  CHECK(info("errorstat_RAISED0") == "count=1");
  CHECK(info("errorstat_RAISED149").empty());
  CHECK(info("total_error_replies") == "302");
}

}  // namespace
}  // namespace miniredis
