#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <sstream>

#include "keyspace/engine.hpp"
#include "store/types/hash.hpp"
#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

std::string contents_of(const std::string& path) {
  std::stringstream contents;
  contents << std::ifstream(path).rdbuf();
  return contents.str();
}

Status misread(Call& call) {
  call.reply().count(call.read(call.arg(1)).as<Hash>()->size());
  return {};
}

TEST_CASE_FIXTURE(Transcript, "a failed assertion names itself, and leaves the snapshot alone") {
  static constexpr Command rows[] = {{.name = "misread", .arity = exactly(2), .run = misread}};
  engine().commands().add("hash", rows);
  REQUIRE(redis("CONFIG SET save '1 1'") == "OK");
  redis("RPUSH list saved");
  REQUIRE(redis("SAVE") == "OK");
  const std::string saved = contents_of(folder() + "/dump.rdb");
  redis("RPUSH list unsaved");

  const pid_t child = fork();
  if (child == 0) {
    const rlimit no_core{};
    setrlimit(RLIMIT_CORE, &no_core);
    std::signal(SIGABRT, SIG_DFL);
    if (std::freopen((folder() + "/errors").c_str(), "w", stderr) != nullptr) {
      std::setvbuf(stderr, nullptr, _IONBF, 0);
      redis("MISREAD list");
    }
    _exit(0);
  }
  int status = 0;
  REQUIRE(waitpid(child, &status, 0) == child);
  CHECK((WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT));
  CHECK(contents_of(folder() + "/errors").c_str() ==
        doctest::Contains("failed at store/slot.hpp:"));
  CHECK(contents_of(folder() + "/errors").c_str() == doctest::Contains("fits<T>()"));
  CHECK(contents_of(folder() + "/dump.rdb") == saved);
}

}  // namespace
}  // namespace miniredis
