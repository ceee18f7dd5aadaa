#include "base/assert.hpp"

#include <array>
#include <cstdio>
#include <cstdlib>
#include <cstring>

namespace miniredis {
namespace {

// An assertion can fail anywhere, so this one collaborator cannot be passed in.
void (*report_failure)(const char*) = nullptr;

}  // namespace

void report_assertions_to(void (*report)(const char* message)) { report_failure = report; }

void fail_assertion(const char* condition, const char* file, int line) {
  // Under ccache the path is relative to the build folder.
  file += std::strspn(file, "./");
  std::array<char, 512> message{};
  (void)std::snprintf(message.data(), message.size(),
                      "Assertion failed at %s:%d: %s. This is a bug; stopping without saving.",
                      file, line, condition);
  (void)std::fprintf(stderr, "%s\n", message.data());
  if (report_failure != nullptr) report_failure(message.data());
  std::abort();
}

}  // namespace miniredis
