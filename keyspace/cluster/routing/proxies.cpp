#include "keyspace/cluster/routing/proxies.hpp"

#include "keyspace/cluster/membership/membership.hpp"
#include "keyspace/cluster/membership/peers.hpp"
#include "keyspace/cluster/migration/taker.hpp"
#include "keyspace/core/blocking.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/scheduler.hpp"
#include "keyspace/core/watches.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

/// A batch that stopped with less output than this has only used up its turn.
constexpr size_t plenty_of_output = size_t{128} * 1024;

}  // namespace

class Proxies::Link final : public Proxy {
 public:
  Link(Proxies& proxies, LinkId from, ClientId origin) : proxies_(proxies) {
    link = from;
    client = origin;
  }

  void return_batch(BatchPtr batch) override { proxies_.finish(*session, std::move(batch)); }
  void push(OutputBuffer output) override { early_replies.append(output.view()); }
  void close(Closing /*how*/) override { proxies_.closed(*this); }
  void batch_blocked() override {
    Peers& peers = proxies_.with_.peers;
    if (peers.is_up(link)) peers.frame(link, Frame::blocked).number(client);
  }

  Session* session = nullptr;

 private:
  Proxies& proxies_;
};

Session* Proxies::find(LinkId link, ClientId client) {
  const auto found = sessions_.find({link, client});
  return found == sessions_.end() ? nullptr : with_.clients.find(found->second);
}

Session& Proxies::session_for(LinkId link, const RunHeader& header) {
  if (Session* session = find(link, header.client)) return *session;
  auto client_link = std::make_unique<Link>(*this, link, header.client);
  Link& made = *client_link;
  Session& session =
      with_.clients.add_stand_in(++last_id_, {std::string(header.address)}, std::move(client_link));
  made.session = &session;
  sessions_[{link, header.client}] = session.id;
  return session;
}

void Proxies::run(LinkId link, WireReader& in, const std::shared_ptr<const std::string>& message) {
  const RunHeader header = RunHeader::read(in);
  Session& session = session_for(link, header);
  if (session.batch) throw WireError("a second request for one client");

  if (header.mode == RunMode::transaction) session.transaction = std::make_unique<Transaction>();
  for (size_t left = in.count(); left > 0; --left) {
    read_words(in, words_);
    if (!session.transaction) throw WireError("queued commands without a transaction");
    with_.executor.queue_forwarded(session, words_);
  }
  BatchPtr batch = spare_batch_ ? std::move(spare_batch_) : std::make_shared<Batch>();
  batch->client = session.id;
  batch->requests.keep_alive(message);
  for (size_t left = in.count(); left > 0; --left) {
    read_words(in, words_);
    if (words_.empty()) throw WireError("a command without a name");
    batch->requests.add_views(words_);
  }

  const bool is_welcome =
      header.mode == RunMode::importing  ? with_.taker.expects(link, header.client)
      : header.mode == RunMode::same_map ? header.digest == with_.membership.digest()
                                         : true;
  if (!is_welcome || header.db >= static_cast<uint64_t>(with_.store.database_count())) {
    return reply(session, 0, RunOutcome::bounced, session.output);
  }
  proxy_of(session).mode = header.mode;
  session.is_never_evicted = false;
  session.db = static_cast<int>(header.db);
  session.protocol = header.is_resp3 ? Protocol::resp3 : Protocol::resp2;
  with_.scheduler.submit(std::move(batch));
}

void Proxies::finish(Session& session, BatchPtr batch) {
  if (!batch->is_finished() &&
      batch->replies.size() + proxy_of(session).early_replies.size() < plenty_of_output) {
    return unfinished_.push_back(std::move(batch));
  }
  reply(session, batch->next, RunOutcome::ran, batch->replies);
  if (batch->replies.capacity() + batch->requests.table_bytes() > plenty_of_output) return;
  batch->requests.clear();
  batch->next = 0;
  spare_batch_ = std::move(batch);
}

void Proxies::reply(Session& session, size_t count, RunOutcome outcome, OutputBuffer& output,
                    std::vector<std::string> retry_as) {
  Proxy& proxy = proxy_of(session);
  OutputBuffer early = std::move(proxy.early_replies);
  if (!early.empty()) early.append(output.view());
  if (with_.peers.is_up(proxy.link)) {
    std::string_view bytes = early.empty() ? output.view() : early.view();
    if (!with_.peers.make_room(proxy.link, bytes.size())) {
      outcome = RunOutcome::lost;
      bytes = {};
    }
    WireWriter out = with_.peers.frame(proxy.link, Frame::replies);
    RunReplies{proxy.client,       count, outcome, static_cast<uint64_t>(session.db), bytes,
               std::move(retry_as)}
        .write(out);
  }
  output.clear();
  session.transaction.reset();
  // The replies are the link's now, and it has its own bound.
  session.buffers = {};
  // The news of an idle session's end could cross its next request, and be taken for the answer.
  session.is_never_evicted = true;
}

void Proxies::bounce(Session& session, std::vector<std::string> retry_as) {
  bounces_.emplace_back(session.id, std::move(retry_as));
}

void Proxies::work() {
  // One at a time: if one runs a script that goes busy, a nested call answers the others.
  for (size_t left = unfinished_.size(); left > 0 && !unfinished_.empty(); --left) {
    BatchPtr batch = std::move(unfinished_.front());
    unfinished_.pop_front();
    with_.scheduler.submit(std::move(batch));
  }
  for (auto& [id, retry_as] : std::exchange(bounces_, {})) {
    Session* session = with_.clients.find(id);
    if (session == nullptr || !session->batch) continue;
    session->waiting = Waiting::no;
    reply(*session, std::exchange(session->batch, nullptr)->next, RunOutcome::bounced,
          session->output, std::move(retry_as));
  }
}

void Proxies::unblock(LinkId link, WireReader& in) {
  Session* session = find(link, in.number());
  const std::string_view error = in.text();
  if (session == nullptr || session->waiting != Waiting::for_keys || session->closing) return;
  with_.blocking.interrupt(*session, error.empty() ? Status{} : Status::error(error));
}

void Proxies::unwatch(LinkId link, ClientId client) {
  if (Session* session = find(link, client)) with_.watches.unwatch_all(*session);
}

void Proxies::end_session(LinkId link, ClientId client) {
  Session* session = find(link, client);
  if (session == nullptr) return;
  proxy_of(*session).is_ended_by_origin = true;
  with_.clients.close(*session, ClientLink::Closing::at_once);
}

void Proxies::link_down(LinkId link) {
  for (auto at = sessions_.lower_bound({link, 0}); at != sessions_.end() && at->first.first == link;
       ++at) {
    end_session(link, at->first.second);
  }
}

void Proxies::closed(const Proxy& proxy) {
  sessions_.erase({proxy.link, proxy.client});
  if (proxy.is_ended_by_origin || !with_.peers.is_up(proxy.link)) return;
  WireWriter out = with_.peers.frame(proxy.link, Frame::replies);
  RunReplies{.client = proxy.client, .outcome = RunOutcome::lost}.write(out);
}

}  // namespace miniredis
