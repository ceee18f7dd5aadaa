#pragma once

#include <map>
#include <memory>
#include <span>

#include "keyspace/scripting/lua/interpreter.hpp"
#include "keyspace/scripting/shebang.hpp"

namespace miniredis {

struct LibraryFunction {
  std::string name;
  std::optional<std::string> description;
  ScriptFlags flags{.are_declared = true};
  lua::FunctionRef callback{};
};

struct FunctionLibrary {
  std::string name;
  std::string code;
  std::map<std::string, LibraryFunction> functions;  ///< By name in lower case.
};

/// `server` is a snapshot or another node: a client's code that has been accepted before.
enum class LibrarySource : uint8_t { client, server };

/// Runs a library's code, and fills in the functions that it registers.
ScriptError run_library_code(lua::Interpreter& interpreter, FunctionLibrary& library,
                             LibrarySource source);

/// The libraries of FUNCTION LOAD.
class FunctionLibraries {
 public:
  /// What becomes of the libraries that are there already.
  enum class Policy : uint8_t {
    append,   ///< One of the same name is an error.
    replace,  ///< One of the same name gives way.
    flush,    ///< They all go.
  };

  explicit FunctionLibraries(lua::World& world) : world_(world) {}

  /// Loads all of them, or on an error changes nothing.
  ScriptError load(std::span<const std::string_view> codes, Policy policy,
                   LibrarySource source = LibrarySource::client);
  /// False if there is no such library.
  bool remove(const std::string& name);
  void clear();

  /// By name.
  const std::map<std::string, FunctionLibrary>& all() const { return libraries_; }
  /// In any letter case. Null if there is none.
  const LibraryFunction* find_function(std::string_view name) const;

  /// There is none until the first load.
  lua::Interpreter& interpreter() { return *interpreter_; }

  size_t function_count() const { return functions_.size(); }
  size_t lua_bytes() const { return interpreter_ ? interpreter_->bytes() : 0; }
  size_t code_bytes() const { return code_bytes_; }

 private:
  using ByName = std::map<std::string, FunctionLibrary>;

  ScriptError prepare(std::string_view code, Policy policy, LibrarySource source, ByName& incoming);
  ScriptError find_clash(const ByName& incoming, Policy policy) const;
  void release(const FunctionLibrary& library);

  lua::World& world_;
  std::unique_ptr<lua::Interpreter> interpreter_;
  ByName libraries_;
  std::map<std::string, const FunctionLibrary*> functions_;  ///< Owners, by name in lower case.
  size_t code_bytes_ = 0;
};

}  // namespace miniredis
