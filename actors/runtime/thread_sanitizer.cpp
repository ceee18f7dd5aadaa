// CAF's libraries are not instrumented, so ThreadSanitizer sees their locks but not their atomics.
// Two orderings rest on those: an object is destroyed after every owner has let go of it, and a
// message is read after it was sent. The functions here take the place of CAF's, also in its own
// calls, and state just that much. Unlike a suppression, they leave every access checked.

#ifdef MINIREDIS_SANITIZE_THREADS

#include <dlfcn.h>
#include <sanitizer/tsan_interface.h>

#include <atomic>
#include <caf/actor_control_block.hpp>
#include <caf/detail/sync_request_bouncer.hpp>
#include <caf/ref_counted.hpp>
#include <caf/scheduled_actor.hpp>

#include "base/assert.hpp"

namespace {

/// True for the last owner, which alone is ordered after the others.
bool let_go(std::atomic<size_t>& owners) {
  if (owners.fetch_sub(1, std::memory_order_release) != 1) return false;
  __tsan_acquire(&owners);
  return true;
}

/// The library's own version of a method, as a function that takes the object first.
template <class Function>
Function* in_library(const char* symbol) {
  void* address = dlsym(RTLD_NEXT, symbol);
  MINIREDIS_ASSERT(address != nullptr);
  return reinterpret_cast<Function*>(address);
}

}  // namespace

namespace caf {

void ref_counted::deref() const noexcept {
  if (let_go(rc_)) request_deletion(true);
}

void intrusive_ptr_release_weak(actor_control_block* block) {
  if (let_go(block->weak_refs)) block->block_dtor(block);
}

void intrusive_ptr_release(actor_control_block* block) {
  if (!let_go(block->strong_refs)) return;
  block->data_dtor(block->get());
  intrusive_ptr_release_weak(block);
}

void scheduled_actor::enqueue(mailbox_element_ptr mail, execution_unit* sender) {
  static const auto original =
      in_library<void(scheduled_actor*, mailbox_element_ptr, execution_unit*)>(
          "_ZN3caf15scheduled_actor7enqueueESt10unique_ptrINS_15mailbox_elementENS_"
          "6detail8disposerEEPNS_14execution_unitE");
  __tsan_release(mail.get());
  // A mailbox begins with the atomic from which `Actor::handle_waiting_mail` fetches.
  __tsan_release(&mailbox());
  original(this, std::move(mail), sender);
}

scheduled_actor::activation_result scheduled_actor::reactivate(mailbox_element& mail) {
  static const auto original = in_library<activation_result(scheduled_actor*, mailbox_element&)>(
      "_ZN3caf15scheduled_actor10reactivateERNS_15mailbox_elementE");
  __tsan_acquire(&mail);
  return original(this, mail);
}

/// Is shown each message that an actor leaves unread when it exits.
void detail::sync_request_bouncer::operator()(const mailbox_element& mail) const {
  __tsan_acquire(const_cast<mailbox_element*>(&mail));
  (*this)(mail.sender, mail.mid);
}

}  // namespace caf

#endif
