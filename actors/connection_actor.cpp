#include "actors/batch_pool.hpp"
#include "actors/messages.hpp"
#include "actors/net/outbox.hpp"
#include "actors/spawn.hpp"
#include "protocol/request_parser.hpp"

namespace miniredis {
namespace {

using Readiness = Stream::Readiness;

constexpr size_t commands_per_batch = 1024;
constexpr size_t bytes_per_first_read = size_t{16} * 1024;
constexpr size_t bytes_per_read_turn = size_t{1} << 20;
/// With this much unsent, the client's further commands are held back.
constexpr size_t most_unsent_bytes = size_t{256} * 1024;
/// A closing client that takes none of its last output for this long loses it.
constexpr Millis linger = 10'000;

/// Owns one client's socket and buffers. It parses what arrives, has one batch at a time run by the
/// keyspace, and writes the replies.
class ConnectionActor final : public Actor {
 public:
  ConnectionActor(caf::actor_config& config, const Context* context, Loop* home, ClientId client,
                  std::shared_ptr<Stream> stream, SettingsPtr settings,
                  std::shared_ptr<BatchPool> pool)
      : Actor(config, context->runtime, ActorKind::connection, home),
        node_(*context),
        client_(client),
        stream_(std::move(stream)),
        settings_(std::move(settings)),
        pool_(std::move(pool)),
        is_authenticated_(settings_->requirepass.empty()) {}

  Behavior make_behavior() override {
    stream_->keep_alive(settings_->tcp_keepalive);
    // `stopped` closes the stream, which ends the callbacks.
    stream_->on_ready([this](Readiness readiness) {
      if (readiness == Readiness::writable) return miniredis::tell(self(), Writable{});
      handle_event(Readable{}, [this] { read_and_proceed(); });
    });
    tell(node_.keyspace, Connected{client_, stream_->endpoints(), self()});
    proceed();
    return {
        [this](Readable) { read_and_proceed(); },
        [this](const Push& push) {
          send_output(*push.output);
          proceed();
        },
        [this](Writable) {
          awaits_room_ = false;
          outbox_.flush(*stream_);
          proceed();
        },
        [this](BatchBlocked) {
          batch_state_ = BatchState::blocked;
          proceed();
        },
        [this](Close close) {
          if (close.how == ClientLink::Closing::at_once || outbox_.empty()) return finish();
          is_closing_ = true;
          remind_after(linger, Timeout{outbox_.bytes()});
          proceed();
        },
        [this](Timeout earlier) {
          earlier.number == outbox_.bytes() ? finish()
                                            : remind_after(linger, Timeout{outbox_.bytes()});
        },
        [this](const SettingsChanged& change) { settings_ = change.settings; },
    };
  }

 private:
  enum class BatchState : uint8_t { none, running, blocked };

  bool handle_directly(caf::mailbox_element& mail) override {
    auto* executed = content_as<Executed>(mail);
    if (executed == nullptr) return false;
    take_back(std::move(executed->batch));
    proceed();
    return true;
  }

  void stopped(const std::optional<std::string>& failure) override {
    if (failure) node_.log.warning("Closing client " + std::to_string(client_) + ": " + *failure);
    stream_->close();
    outbox_ = {};
    tell(node_.keyspace, Disconnected{client_});
    tell(node_.listener, Disconnected{client_});
  }

  void read_and_proceed() {
    awaits_input_ = false;
    read();
    proceed();
  }

  void read() {
    if (is_closing_) parser_ = {};
    parser_.capacity() == 0 ? read_first_bytes() : read_more_bytes();
    if (parser_.unparsed_bytes() > settings_->client_query_buffer_limit) {
      throw std::runtime_error("its input passed client-query-buffer-limit");
    }
  }

  /// Most reads are short. A copy of one costs less than a buffer that is large enough for any.
  void read_first_bytes() {
    std::array<char, bytes_per_first_read> room;
    parser_.start_with({room.data(), read_into(room)});
  }

  void read_more_bytes() {
    for (size_t total = 0; total < bytes_per_read_turn;) {
      const std::span<char> room = parser_.read_room();
      const size_t count = read_into(room);
      parser_.received(count);
      total += count;
      if (count < room.size() || !parser_.awaits_long_value() || !is_authenticated_) break;
    }
  }

  size_t read_into(std::span<char> room) {
    const Stream::Transfer transfer = stream_->read(room);
    bytes_read_ += transfer.bytes;
    input_has_ended_ = transfer.has_ended;
    return transfer.bytes;
  }

  void take_back(BatchPtr batch) {
    batch_state_ = BatchState::none;
    is_authenticated_ = batch->is_authenticated;
    send_output(batch->replies);
    if (batch->is_finished() && !batch->has_more_replies) return pool_->give_back(std::move(batch));
    unfinished_ = std::move(batch);
  }

  void send_output(OutputBuffer& output) {
    // The keyspace has counted large output as unsent, and must hear what became of it.
    if (output.bytes_to_send() >= BufferSizes::step) reported_bytes_ = std::nullopt;
    outbox_.send(*stream_, output);
  }

  /// Does whatever the connection's state now allows. Every message ends with this.
  void proceed() {
    if (batch_state_ == BatchState::none && !is_held_back() && !is_closing_) submit();
    const bool has_work = batch_state_ != BatchState::none || is_held_back();
    if ((is_closing_ || (input_has_ended_ && !has_work)) && outbox_.empty()) return finish();
    if (input_has_ended_ && !std::exchange(has_reported_end_, true))
      tell(node_.keyspace, InputEnded{client_});
    if (wants_input() && !std::exchange(awaits_input_, true)) stream_->wait(Readiness::readable);
    if (!outbox_.empty() && !std::exchange(awaits_room_, true)) stream_->wait(Readiness::writable);
    report_buffers();
  }

  bool is_held_back() const {
    return outbox_.bytes() > (is_authenticated_ ? most_unsent_bytes : 0);
  }

  /// Reading goes on while commands are held back, or a client that writes everything before it
  /// reads would wait for ever; and while they are blocked, to see the client go.
  bool wants_input() const {
    if (input_has_ended_) return false;
    if (!is_authenticated_) return batch_state_ == BatchState::none && !is_held_back();
    return batch_state_ != BatchState::running || is_closing_;
  }

  void submit() {
    BatchPtr batch = unfinished_ ? std::move(unfinished_) : parse();
    if (!batch) return;
    batch->bytes_read = std::exchange(bytes_read_, 0);
    batch->buffers = buffers();
    reported_bytes_ = batch->buffers.query_capacity + batch->buffers.output;
    batch_state_ = BatchState::running;
    tell(node_.keyspace, Execute{std::move(batch)});
  }

  BatchPtr parse() {
    if (parser_.capacity() == 0) return nullptr;
    BatchPtr batch = pool_->take();
    // Before AUTH commands go one by one, since each may lift the limits for the next.
    parser_.parse(batch->requests, is_authenticated_ ? commands_per_batch : 1,
                  {settings_->proto_max_bulk_len, is_authenticated_});
    batch->client = client_;
    batch->protocol_error = parser_.error();
    if (!batch->requests.empty() || !batch->protocol_error.empty()) return batch;
    pool_->give_back(std::move(batch));
    return nullptr;
  }

  BufferSizes buffers() const {
    return {parser_.unparsed_bytes(), parser_.capacity(), outbox_.bytes(), outbox_.shared_bytes(),
            outbox_.sent_bytes()};
  }

  void report_buffers() {
    const size_t bytes = parser_.capacity() + outbox_.bytes();
    if (reported_bytes_ &&
        std::max(bytes, *reported_bytes_) - std::min(bytes, *reported_bytes_) < BufferSizes::step) {
      return;
    }
    reported_bytes_ = bytes;
    tell(node_.keyspace, BuffersChanged{client_, buffers()});
  }

  const Context& node_;
  ClientId client_;
  std::shared_ptr<Stream> stream_;
  SettingsPtr settings_;
  std::shared_ptr<BatchPool> pool_;

  RequestParser parser_;
  Outbox outbox_;
  BatchPtr unfinished_;
  size_t bytes_read_ = 0;
  std::optional<size_t> reported_bytes_ = 0;

  BatchState batch_state_ = BatchState::none;
  bool is_authenticated_;
  bool awaits_input_ = false;
  bool awaits_room_ = false;
  bool input_has_ended_ = false;
  bool has_reported_end_ = false;
  bool is_closing_ = false;
};

}  // namespace

ActorRef spawn_connection(const Context& context, Loop& home, ClientId client,
                          std::shared_ptr<Stream> stream, SettingsPtr settings,
                          std::shared_ptr<BatchPool> pool) {
  return spawn_actor<ConnectionActor>(context.runtime, &context, &home, client, std::move(stream),
                                      std::move(settings), std::move(pool));
}

}  // namespace miniredis
