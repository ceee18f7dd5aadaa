#include "keyspace/core/session.hpp"

#include "keyspace/core/table.hpp"

namespace miniredis {

void Transaction::add(KnownCommand& command, Words words) {
  commands.push_back({&command, {words.begin(), words.end()}});
  flags |= command.flags;
  bytes += sizeof(StoredCommand);
  for (const std::string_view word : words) bytes += sizeof(std::string) + word.size();
}

}  // namespace miniredis
