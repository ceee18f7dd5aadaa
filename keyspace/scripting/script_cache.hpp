#pragma once

#include <list>
#include <map>
#include <memory>

#include "keyspace/scripting/lua/interpreter.hpp"
#include "keyspace/scripting/lua/sha1.hpp"
#include "keyspace/scripting/shebang.hpp"

namespace miniredis {

struct Statistics;

/// The compiled scripts, by SHA-1. Those that came by SCRIPT LOAD stay until a flush. Those that
/// came by EVAL are dropped, least recently used first, since some programs build a new one for
/// each call.
class ScriptCache {
 public:
  static constexpr size_t max_unpinned_scripts = 1000;

  struct Script {
    lua::FunctionRef function{};
    ScriptFlags flags;
    size_t source_bytes = 0;
    std::optional<std::list<Sha1Text>::iterator> recency;  ///< Absent if it is pinned.
  };

  ScriptCache(lua::World& world, Statistics& statistics) : world_(world), statistics_(statistics) {}

  /// Null if there is none. Neither counts as a use.
  Script* find(const Sha1Text& sha);
  Script* find_in_any_case(std::string_view sha);

  /// Compiles a script that is not in the cache.
  ScriptError add(const Sha1Text& sha, std::string_view source);
  void touch(const Script& script);
  void pin(Script& script);
  void clear();

  /// There is none until the first script is added.
  lua::Interpreter& interpreter() { return *interpreter_; }

  size_t size() const { return scripts_.size(); }
  size_t lua_bytes() const { return interpreter_ ? interpreter_->bytes() : 0; }
  /// What the cache takes outside Lua.
  size_t index_bytes() const;

 private:
  void make_room(size_t source_bytes);

  lua::World& world_;
  Statistics& statistics_;
  std::unique_ptr<lua::Interpreter> interpreter_;
  std::map<Sha1Text, Script> scripts_;
  std::list<Sha1Text> unpinned_;  ///< The least recently used is first.
  size_t unpinned_source_bytes_ = 0;
};

}  // namespace miniredis
