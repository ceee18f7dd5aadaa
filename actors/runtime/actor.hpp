#pragma once

#include <caf/actor_system.hpp>
#include <caf/allowed_unsafe_message_type.hpp>
#include <caf/event_based_actor.hpp>
#include <caf/send.hpp>
#include <memory>
#include <optional>
#include <stdexcept>

#include "actors/runtime/runtime.hpp"
#include "base/assert.hpp"

/// Lets a struct be sent between actors of one process. Use it outside any namespace.
#define MINIREDIS_MESSAGE(name) CAF_ALLOW_UNSAFE_MESSAGE_TYPE(miniredis::name)
#include "base/attempt.hpp"

namespace miniredis {

using ActorRef = caf::actor;
using Behavior = caf::behavior;

/// Where the answer to a question goes when the asker waits for it, and so cannot read its mail.
template <class T>
using Answer = std::shared_ptr<std::optional<T>>;

/// Sends from outside any actor: a socket's callback, a signal, a test.
template <class Message>
void tell(const ActorRef& receiver, Message&& message) {
  caf::anon_send(receiver, std::forward<Message>(message));
}
void tell_to_exit(const ActorRef& receiver);
/// Runs the loop until the actor has exited, and every other is idle. For the loop's thread.
void stop_actor(Loop& loop, const ActorRef& actor);

/// The base of every actor here, and the one place that knows how CAF sends, times and fails.
/// A connection's failure is its own. Any other actor's stops the runtime, with the reason.
class Actor : public caf::event_based_actor {
 public:
  /// It runs on the core's loop, unless it is given another.
  Actor(caf::actor_config& config, Runtime& runtime, ActorKind kind, Loop* home = nullptr);

  Loop& loop() const { return home_; }

  caf::invoke_message_result consume(caf::mailbox_element& message) override;
  void on_exit() final;

  template <class Message>
  void tell(const ActorRef& receiver, Message&& message) {
    receiver->eq_impl(caf::make_message_id(), nullptr, context(), std::forward<Message>(message));
  }

 protected:
  Runtime& runtime() const { return runtime_; }

  ActorRef self() { return {this}; }

  /// Releases what the actor holds. `failure` is the text of the exception that ended it, if any.
  virtual void stopped(const std::optional<std::string>& /*failure*/) {}

  /// CAF's matching and replying cost more than a GET does. An actor can take its most frequent
  /// message here instead, with `content_as`, and return true.
  virtual bool handle_directly(caf::mailbox_element& /*mail*/) { return false; }

  template <class Message>
  static Message* content_as(caf::mailbox_element& mail) {
    using Element = caf::mailbox_element_vals<Message>;
    if (&typeid(mail) != &typeid(Element)) return nullptr;
    return &std::get<0>(static_cast<Element&>(mail).data());
  }

  /// Shows the messages that are next in line, for as long as `look` returns true.
  template <class Look>
  void peek_at_mail(Look look) {
    auto& queue = get_normal_queue();
    caf::mailbox_element* mail = queue.peek();
    for (size_t left = queue.total_task_size(); left > 0; --left) {
      note_received(*mail);
      if (!look(*mail)) return;
      if (left > 1) mail = static_cast<caf::mailbox_element*>(mail->next);
    }
  }

  /// For a callback from the actor's own socket. On its own loop and between its messages, which is
  /// where Asio calls from, `handler` runs at once as if `message` had come. Otherwise that is
  /// sent.
  template <class Message, class Handler>
  void handle_event(Message message, Handler handler) {
    if (!loop().is_doing_io() || is_handling_event_)
      return miniredis::tell(self(), std::move(message));
    loop().count_message(kind_);
    is_handling_event_ = true;
    try {
      handler();
    } catch (...) {
      fail_with(std::current_exception());
    }
    is_handling_event_ = false;
  }

  /// Ends the actor, from a handler or an event. `stopped` is called at once, and no handler after
  /// it.
  void finish();

  /// It cannot be cancelled.
  template <class Message>
  void remind_after(Millis delay, Message message) {
    delayed_send(this, std::chrono::milliseconds(delay), std::move(message));
  }

  /// Arrives after the loop has served its sockets, so that a long job can go on in slices.
  template <class Message>
  void remind_soon(Message message) {
    loop().after_sockets([receiver = self(), message] { miniredis::tell(receiver, message); });
  }

  /// Sends a message that has an `Answer` named `answer`, and runs the other actors until it is
  /// filled in. This actor handles nothing meanwhile, so the answer must not depend on it. The two
  /// share the answer's memory with no lock, so they must be on one loop.
  template <class Question>
  auto ask(const ActorRef& receiver, Question question) {
    MINIREDIS_ASSERT(shares_loop_with(receiver));
    const auto answer = question.answer =
        std::make_shared<typename decltype(question.answer)::element_type>();
    const Attempt::Interlude interlude;
    tell(receiver, std::move(question));
    while (!answer->has_value()) {
      if (!loop().run_one_actor() && !loop().wait_for_actor()) {
        throw std::runtime_error("another actor did not answer");
      }
    }
    return std::move(answer->value());
  }

  /// From inside a long handler: takes out of the mailbox, in order, the messages that `handlers`
  /// match. The others keep their order and wait.
  void handle_waiting_mail(Behavior& handlers);

 private:
  /// For mail that is read before CAF hands it over; see thread_sanitizer.cpp.
#ifdef MINIREDIS_SANITIZE_THREADS
  static void note_received(caf::mailbox_element& mail);
#else
  static void note_received(caf::mailbox_element& /*mail*/) {}
#endif
  bool shares_loop_with(const ActorRef& other) const;
  void fail_with(const std::exception_ptr& thrown);

  Runtime& runtime_;
  Loop& home_;
  ActorKind kind_;
  bool is_handling_event_ = false;
  bool is_finished_ = false;
  std::optional<std::string> failure_;
};

template <class Kind, class... Arguments>
ActorRef spawn_actor(Runtime& runtime, Arguments&&... arguments) {
  return runtime.system().spawn<Kind>(std::forward<Arguments>(arguments)...);
}

/// For an actor that makes calls which block. It gets a thread of its own, except under manual
/// time.
template <class Kind, class... Arguments>
ActorRef spawn_blocking_actor(Runtime& runtime, Arguments&&... arguments) {
  if (runtime.time() == Runtime::Time::manual) {
    return spawn_actor<Kind>(runtime, std::forward<Arguments>(arguments)...);
  }
  return runtime.system().spawn<Kind, caf::detached>(std::forward<Arguments>(arguments)...);
}

}  // namespace miniredis
