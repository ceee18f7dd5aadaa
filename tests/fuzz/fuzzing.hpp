#pragma once

#include <algorithm>
#include <cctype>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <initializer_list>
#include <string>
#include <string_view>

namespace miniredis {

inline std::string_view as_text(const uint8_t* data, size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

/// A broken promise ends the process, which makes libFuzzer keep the input.
inline void promise(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "It is not true that %s\n", what);
  std::abort();
}

/// Takes what comes before the next `separator` off the front of `text`.
inline std::string_view take_until(std::string_view& text, std::string_view separator) {
  const std::string_view part = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(text.size(), part.size() + separator.size()));
  return part;
}

/// `parts` are in lower case, and match any case.
inline bool mentions_any(std::string_view text, std::initializer_list<std::string_view> parts) {
  std::string lower(text);
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return std::any_of(parts.begin(), parts.end(),
                     [&](std::string_view part) { return lower.find(part) != std::string::npos; });
}

/// Asks for what a server rightly spends unbounded time or memory on: a loop in Lua, which nobody
/// is there to kill, or the lifting of the limits that the fuzzer runs under.
inline bool is_unbounded(std::string_view text) {
  return mentions_any(text, {"while", "repeat", "for ", "proto-max-bulk-len", "lua-memory-limit",
                             "maxmemory-clients"});
}

class ScratchFolder {
 public:
  ScratchFolder() { promise(mkdtemp(path_.data()) != nullptr, "there is a scratch folder"); }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() { std::filesystem::remove_all(path_); }

  const std::string& path() const { return path_; }

 private:
  std::string path_ = std::filesystem::temp_directory_path() / "miniredis-fuzz-XXXXXX";
};

}  // namespace miniredis
