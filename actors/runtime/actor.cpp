#include "actors/runtime/actor.hpp"

#ifdef MINIREDIS_SANITIZE_THREADS
#include <sanitizer/tsan_interface.h>
#endif

namespace miniredis {
namespace {

std::string text_of(const std::exception_ptr& thrown) {
  try {
    std::rethrow_exception(thrown);
  } catch (const std::exception& error) {
    return error.what();
  } catch (...) {
    return "an unknown exception";
  }
}

/// CAF sets the flag under this lock, which puts all that the actor did before what follows.
bool has_exited(const ActorRef& actor) {
  return actor->shared_critical_section(
      [&] { return actor->getf(caf::abstract_actor::is_cleaned_up_flag); });
}

}  // namespace

void tell_to_exit(const ActorRef& receiver) {
  caf::anon_send_exit(receiver, caf::exit_reason::user_shutdown);
}

void stop_actor(Loop& loop, const ActorRef& actor) {
  tell_to_exit(actor);
  while (true) {
    if (loop.run_one_actor()) continue;
    if (has_exited(actor)) return;
    // Another thread woke it first, so it reaches the loop as I/O does.
    if (!loop.poll()) std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
}

Actor::Actor(caf::actor_config& config, Runtime& runtime, ActorKind kind, Loop* home)
    : event_based_actor(config),
      runtime_(runtime),
      home_(home != nullptr ? *home : runtime.loop()),
      kind_(kind) {
  set_exception_handler([this](std::exception_ptr& thrown) -> caf::error {
    failure_ = text_of(thrown);
    return caf::sec::runtime_error;
  });
  set_default_handler([](caf::scheduled_actor*, caf::message_view&) -> caf::result<caf::message> {
    throw std::logic_error("a message that it does not handle");
  });
}

#ifdef MINIREDIS_SANITIZE_THREADS
void Actor::note_received(caf::mailbox_element& mail) { __tsan_acquire(&mail); }
#endif

caf::invoke_message_result Actor::consume(caf::mailbox_element& message) {
  loop().count_message(kind_);
  if (is_finished_) quit();
  if (is_finished_ || handle_directly(message)) return caf::invoke_message_result::consumed;
  return event_based_actor::consume(message);
}

void Actor::finish() {
  if (std::exchange(is_finished_, true)) return;
  stopped(failure_);
  tell_to_exit(self());
}

bool Actor::shares_loop_with(const ActorRef& other) const {
  const auto* actor = dynamic_cast<const Actor*>(caf::actor_cast<caf::abstract_actor*>(other));
  return actor != nullptr && &actor->home_ == &home_ && !actor->getf(is_detached_flag) &&
         !getf(is_detached_flag);
}

void Actor::fail_with(const std::exception_ptr& thrown) {
  failure_ = text_of(thrown);
  finish();
}

void Actor::handle_waiting_mail(Behavior& handlers) {
  mailbox().fetch_more();
  auto& queue = get_normal_queue();
  std::vector<caf::mailbox_element_ptr> unmatched;
  while (auto message = queue.take_front()) {
    note_received(*message);
    if (handlers(message->content())) {
      loop().count_message(kind_);
    } else {
      unmatched.push_back(std::move(message));
    }
  }
  for (auto& message : unmatched) queue.push_back(std::move(message));
}

void Actor::on_exit() {
  if (!std::exchange(is_finished_, true)) stopped(failure_);
  if (kind_ == ActorKind::connection || (runtime_.expects_exits() && !failure_)) return;
  const std::string_view kind = actor_kind_names[static_cast<size_t>(kind_)];
  runtime_.stop("The " + std::string(kind) +
                " actor died: " + failure_.value_or("it was told to exit"));
}

}  // namespace miniredis
