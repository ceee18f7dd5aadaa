#pragma once

/// An assertion is for a bug, never for input. Once one fails the data cannot be trusted, so the
/// process names it and ends at once, without saving: the last good snapshot stays as it is.
namespace miniredis {

[[noreturn, gnu::cold]] void fail_assertion(const char* condition, const char* file, int line);

/// Where a failure is told besides standard error. Set before any thread starts.
void report_assertions_to(void (*report)(const char* message));

#ifdef MINIREDIS_COSTLY_ASSERTIONS
constexpr bool checks_costly_assertions = true;
#else
constexpr bool checks_costly_assertions = false;
#endif

}  // namespace miniredis

/// Checked in every build.
#define MINIREDIS_ASSERT(...)                          \
  (__builtin_expect(static_cast<bool>(__VA_ARGS__), 1) \
       ? void()                                        \
       : ::miniredis::fail_assertion(#__VA_ARGS__, __FILE__, __LINE__))

/// Compiled in every build, but checked only in the sanitized ones.
#define MINIREDIS_ASSERT_COSTLY(...) \
  (::miniredis::checks_costly_assertions ? MINIREDIS_ASSERT(__VA_ARGS__) : void())
