#include "keyspace/scripting/libraries.hpp"

#include <set>

#include "protocol/text.hpp"

namespace miniredis {

ScriptError FunctionLibraries::load(std::span<const std::string_view> codes, Policy policy,
                                    LibrarySource source) {
  ByName incoming;
  ScriptError error;
  for (size_t i = 0; i < codes.size() && !error; ++i)
    error = prepare(codes[i], policy, source, incoming);
  if (!error) error = find_clash(incoming, policy);
  if (error) {
    for (const auto& [name, library] : incoming) release(library);
    return error;
  }

  while (policy == Policy::flush && !libraries_.empty()) remove(libraries_.begin()->first);
  for (const auto& [name, library] : incoming) remove(name);
  for (const auto& [name, library] : incoming) {
    for (const auto& [key, function] : library.functions) functions_[key] = &library;
  }
  libraries_.merge(incoming);
  return std::nullopt;
}

ScriptError FunctionLibraries::prepare(std::string_view code, Policy policy, LibrarySource source,
                                       ByName& incoming) {
  std::string name;
  if (auto error = read_library_shebang(code, name)) return error;
  if (incoming.contains(name) || (policy == Policy::append && libraries_.contains(name))) {
    return "ERR Library '" + name + "' already exists";
  }
  if (!interpreter_) interpreter_ = std::make_unique<lua::Interpreter>(world_);
  FunctionLibrary& library = incoming[name] = {.name = name, .code = std::string(code)};
  code_bytes_ += code.size();
  world_.memory.used += code.size();
  if (auto error = run_library_code(*interpreter_, library, source)) return error;
  if (library.functions.empty()) return "ERR No functions registered";
  return std::nullopt;
}

ScriptError FunctionLibraries::find_clash(const ByName& incoming, Policy policy) const {
  std::set<std::string_view> seen;
  for (const auto& [name, library] : incoming) {
    for (const auto& [key, function] : library.functions) {
      const auto owner = functions_.find(key);
      const bool owner_stays = policy != Policy::flush && owner != functions_.end() &&
                               !incoming.contains(owner->second->name);
      if (owner_stays || !seen.insert(key).second) {
        return "ERR Function " + function.name + " already exists";
      }
    }
  }
  return std::nullopt;
}

void FunctionLibraries::release(const FunctionLibrary& library) {
  for (const auto& [key, function] : library.functions) interpreter_->release(function.callback);
  code_bytes_ -= library.code.size();
  world_.memory.used -= library.code.size();
}

bool FunctionLibraries::remove(const std::string& name) {
  const auto node = libraries_.extract(name);
  if (!node) return false;
  for (const auto& [key, function] : node.mapped().functions) functions_.erase(key);
  release(node.mapped());
  return true;
}

void FunctionLibraries::clear() {
  while (!libraries_.empty()) remove(libraries_.begin()->first);
  interpreter_.reset();
}

const LibraryFunction* FunctionLibraries::find_function(std::string_view name) const {
  const auto owner = functions_.find(lowercase(name));
  return owner == functions_.end() ? nullptr : &owner->second->functions.at(owner->first);
}

}  // namespace miniredis
