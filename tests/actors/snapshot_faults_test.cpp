// Each system call of a save, and of a load, fails in turn.

#include <algorithm>
#include <filesystem>

#include "tests/actors/failing_calls.hpp"
#include "tests/support/transcript.hpp"

namespace miniredis {
namespace {

std::string loaded_from(const std::string& folder) {
  return Transcript({"--dir", folder}).redis("MGET first second");
}

TEST_CASE_FIXTURE(Transcript, "a save is synced, then renamed, and then its folder is synced") {
  const FailingCalls calls(folder(), {.first = SIZE_MAX});
  REQUIRE(redis("SAVE") == "OK");
  std::vector<std::string> steps = calls.calls();
  std::erase_if(steps, [](const std::string& call) {
    return !call.starts_with("fsync") && call != "rename" && call != "write";
  });
  steps.erase(std::unique(steps.begin(), steps.end()), steps.end());
  CHECK(steps == std::vector<std::string>{"write", "fsync", "rename", "fsync folder"});
}

TEST_CASE_FIXTURE(Transcript, "whichever call of a save fails, a whole snapshot remains") {
  for (const bool lasts : {false, true}) {
    for (size_t first = 0;; ++first) {
      CAPTURE(first);
      REQUIRE(redis("MSET first old second old") == "OK");
      REQUIRE(redis("SAVE") == "OK");
      REQUIRE(redis("MSET first new second new") == "OK");
      std::optional<FailingCalls> calls(std::in_place, folder(), FailingCalls::Plan{first, lasts});
      const bool is_saved = redis("SAVE") == "OK";
      if (!calls->has_struck()) {
        CHECK(first > 8);
        break;
      }
      const std::string failed = calls->calls()[first];
      CAPTURE(failed);
      calls.reset();
      CHECK(is_saved == (!lasts && (failed == "flock" || failed == "fstat")));
      CHECK(info("rdb_last_bgsave_status") == (is_saved ? "ok" : "err"));
      const bool is_renamed = is_saved || failed.ends_with("folder");
      CHECK(loaded_from(folder()) == (is_renamed ? "[new, new]" : "[old, old]"));
      CHECK(std::distance(std::filesystem::directory_iterator(folder()), {}) == 1);
    }
  }
}

TEST_CASE_FIXTURE(Transcript, "a folder that cannot be synced at all is no reason to fail a save") {
  const FailingCalls calls(folder(), {.lasts = true, .error = EINVAL, .only = "fsync folder"});
  CHECK(redis("SAVE") == "OK");
  CHECK(calls.has_struck());
}

TEST_CASE_FIXTURE(Transcript, "whichever call of a load fails, the server does not start empty") {
  REQUIRE(redis("MSET first 1 second 2") == "OK");
  REQUIRE(redis("SAVE") == "OK");
  for (size_t first = 0;; ++first) {
    const FailingCalls calls(folder(), {.first = first});
    std::string outcome;
    try {
      outcome = loaded_from(folder());
    } catch (const std::runtime_error& error) {
      outcome = error.what();
    }
    CAPTURE(outcome);
    if (!calls.has_struck()) {
      CHECK(outcome == "[1, 2]");
      CHECK(first > 1);
      break;
    }
    CHECK((outcome == "[1, 2]" || outcome.find("Input/output error") != std::string::npos));
  }
}

}  // namespace
}  // namespace miniredis
