#include "keyspace/scripting/script_cache.hpp"

#include "keyspace/core/statistics.hpp"
#include "store/allocator.hpp"

namespace miniredis {

ScriptCache::Script* ScriptCache::find(const Sha1Text& sha) {
  const auto found = scripts_.find(sha);
  return found == scripts_.end() ? nullptr : &found->second;
}

ScriptCache::Script* ScriptCache::find_in_any_case(std::string_view sha) {
  const auto lower = sha1_in_lower_case(sha);
  return lower ? find(*lower) : nullptr;
}

ScriptError ScriptCache::add(const Sha1Text& sha, std::string_view source) {
  Script script{.source_bytes = source.size()};
  if (auto error = read_script_shebang(source, script.flags)) return error;
  if (!interpreter_) interpreter_ = std::make_unique<lua::Interpreter>(world_);
  make_room(source.size());
  const auto failure = interpreter_->protect([&](lua_State* lua) {
    lua::Interpreter::compile(lua, without_shebang(source), "@user_script",
                              "Error compiling script (new function): ");
    script.function = lua::Interpreter::keep(lua);
  });
  if (failure) return failure->text;
  script.recency = unpinned_.insert(unpinned_.end(), sha);
  unpinned_source_bytes_ += source.size();
  scripts_.emplace(sha, script);
  return std::nullopt;
}

void ScriptCache::make_room(size_t source_bytes) {
  // Compiled code can be several times the size of its source.
  const size_t max_source_bytes = world_.memory.limit / 16;
  while (!unpinned_.empty() && (unpinned_.size() >= max_unpinned_scripts ||
                                unpinned_source_bytes_ + source_bytes > max_source_bytes)) {
    const auto oldest = scripts_.find(unpinned_.front());
    pin(oldest->second);
    interpreter_->release(oldest->second.function);
    scripts_.erase(oldest);
    ++statistics_.scripts_evicted;
  }
}

void ScriptCache::touch(const Script& script) {
  if (script.recency) unpinned_.splice(unpinned_.end(), unpinned_, *script.recency);
}

void ScriptCache::pin(Script& script) {
  if (!script.recency) return;
  unpinned_.erase(*script.recency);
  unpinned_source_bytes_ -= script.source_bytes;
  script.recency.reset();
}

void ScriptCache::clear() {
  scripts_.clear();
  unpinned_.clear();
  unpinned_source_bytes_ = 0;
  interpreter_.reset();
}

size_t ScriptCache::index_bytes() const {
  constexpr size_t link = sizeof(void*);
  return scripts_.size() * allocated_size(4 * link + sizeof(Sha1Text) + sizeof(Script)) +
         unpinned_.size() * allocated_size(2 * link + sizeof(Sha1Text));
}

}  // namespace miniredis
