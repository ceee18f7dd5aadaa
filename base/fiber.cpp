#include "base/fiber.hpp"

#include <sys/mman.h>

#include <boost/context/detail/fcontext.hpp>
#include <new>
#include <utility>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "base/pace.hpp"

// The sanitizers must be told of each switch, which Boost.Context's own fiber class does not do.
#ifdef MINIREDIS_SANITIZE
#include <sanitizer/asan_interface.h>
#endif
#ifdef MINIREDIS_SANITIZE_THREADS
#include <sanitizer/tsan_interface.h>
#endif

namespace miniredis {

namespace {

namespace context = boost::context::detail;

/// Only what is touched is resident. LZF keeps a table of up to 512 KiB there.
constexpr size_t stack_bytes = size_t{1} << 20;
constexpr size_t guard_bytes = size_t{64} << 10;

char* map_stack() {
  void* memory = mmap(nullptr, guard_bytes + stack_bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  if (mprotect(memory, guard_bytes, PROT_NONE) == 0) return static_cast<char*>(memory);
  munmap(memory, guard_bytes + stack_bytes);
  throw std::bad_alloc();
}

}  // namespace

Fiber::Fiber() : memory_(map_stack()) {
  const auto enter = [](context::transfer_t from) {
    static_cast<Fiber*>(from.data)->run(from.fctx);
  };
  char* const stack = memory_ + guard_bytes;
  own_ = {context::make_fcontext(stack + stack_bytes, stack_bytes, enter), stack, stack_bytes};
#ifdef MINIREDIS_SANITIZE_THREADS
  own_.for_thread_sanitizer = __tsan_create_fiber(0);
#endif
}

Fiber::~Fiber() {
  MINIREDIS_ASSERT(!has_work());
#ifdef MINIREDIS_SANITIZE
  __asan_unpoison_memory_region(own_.stack, own_.stack_bytes);
#endif
#ifdef MINIREDIS_SANITIZE_THREADS
  __tsan_destroy_fiber(own_.for_thread_sanitizer);
#endif
  munmap(memory_, guard_bytes + stack_bytes);
}

void Fiber::give(std::function<void()> work) {
  MINIREDIS_ASSERT(!has_work());
  work_ = std::move(work);
}

void Fiber::resume() {
  MINIREDIS_ASSERT(has_work());
#ifdef MINIREDIS_SANITIZE_THREADS
  resumer_.for_thread_sanitizer = __tsan_get_current_fiber();
#endif
  switch_to(own_);
  if (thrown_) std::rethrow_exception(std::exchange(thrown_, nullptr));
}

void Fiber::pause() { switch_to(resumer_); }

void Fiber::run(void* resumer) {
#ifdef MINIREDIS_SANITIZE
  __sanitizer_finish_switch_fiber(nullptr, &resumer_.stack, &resumer_.stack_bytes);
#endif
  resumer_.context = resumer;
  // It waits here between pieces of work, and is never resumed without one.
  for (;; pause()) {
    try {
      work_();
    } catch (...) {
      thrown_ = std::current_exception();
    }
    work_ = nullptr;
  }
}

void Fiber::switch_to(Side& other) {
  // What is kept for each thread belongs to the stack that set it.
  const Attempt::Absence attempt;
  const Pace pace;
#ifdef MINIREDIS_SANITIZE
  void* fake_stack = nullptr;
  __sanitizer_start_switch_fiber(&fake_stack, other.stack, other.stack_bytes);
#endif
#ifdef MINIREDIS_SANITIZE_THREADS
  __tsan_switch_to_fiber(other.for_thread_sanitizer, 0);
#endif
  other.context = context::jump_fcontext(other.context, this).fctx;
#ifdef MINIREDIS_SANITIZE
  __sanitizer_finish_switch_fiber(fake_stack, &other.stack, &other.stack_bytes);
#endif
}

}  // namespace miniredis
