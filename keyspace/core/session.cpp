#include "keyspace/core/session.hpp"

#include "base/attempt.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {

bool Transaction::add(KnownCommand& command, Words words) {
  if (!try_to([&] { commands.push_back({&command, {words.begin(), words.end()}}); })) return false;
  flags |= command.flags;
  bytes += sizeof(StoredCommand);
  for (const std::string_view word : words) bytes += sizeof(std::string) + word.size();
  return true;
}

}  // namespace miniredis
