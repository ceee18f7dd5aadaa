#include "keyspace/cluster/membership/state_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <system_error>

#include "config/files.hpp"
#include "protocol/wire.hpp"
#include "store/hashing.hpp"

namespace miniredis {
namespace {

constexpr std::string_view heading = "miniredis cluster state\n";
constexpr uint64_t format_version = 1;
constexpr size_t largest_file = size_t{1} << 30;

uint64_t checksum_of(std::string_view body) { return hash_bytes(body, 0); }

StateFile::Contents parse(std::string_view bytes) {
  if (!bytes.starts_with(heading)) throw WireError("it is not a cluster state file");
  WireReader file(bytes.substr(heading.size()));
  if (const uint64_t version = file.number(); version != format_version) {
    throw WireError(fmt::format("its format is version {}, and this release reads version {}",
                                version, format_version));
  }
  const std::string_view body = file.text();
  if (file.number() != checksum_of(body)) throw WireError("its checksum is wrong");
  WireReader in(body);
  return {NodeId(in.text()), ClusterMap::read(in)};
}

}  // namespace

StateFile::StateFile(const std::string& folder)
    : path_(folder + "/cluster.state"),
      lock_(open((folder + "/cluster.lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600)) {
  if (lock_ < 0)
    throw std::system_error(errno, std::generic_category(),
                            "Cannot keep cluster state in " + folder);
  if (flock(lock_, LOCK_EX | LOCK_NB) == 0) return;
  const int error = errno;
  close(lock_);
  if (error != EWOULDBLOCK)
    throw std::system_error(error, std::generic_category(), "Cannot lock " + folder);
  throw std::runtime_error("Another node keeps its state in " + folder + ": give each its own dir");
}

StateFile::~StateFile() { close(lock_); }

std::optional<StateFile::Contents> StateFile::load() const {
  if (access(path_.c_str(), F_OK) != 0 && errno == ENOENT) return std::nullopt;
  try {
    return parse(read_small_file(path_, largest_file));
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("Cannot read {}: {}", path_, error.what()));
  }
}

bool StateFile::remove() const { return unlink(path_.c_str()) == 0 || errno == ENOENT; }

void StateFile::save(const NodeId& self, const ClusterMap& map) const {
  std::string body;
  WireWriter out(body);
  out.text(self);
  map.write(out);

  std::string bytes(heading);
  WireWriter file(bytes);
  file.number(format_version);
  file.text(body);
  file.number(checksum_of(body));
  try {
    replace_small_file(path_, bytes, largest_file);
  } catch (const UnsyncedFile& error) {
    throw UnsyncedFile(error.code(), "Cannot sync the folder of " + path_);
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("Cannot write {}: {}", path_, error.what()));
  }
}

}  // namespace miniredis
