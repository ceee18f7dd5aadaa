#include "tests/support/transcript.hpp"

#include <filesystem>
#include <fstream>

#include "actors/node.hpp"
#include "actors/runtime/runtime.hpp"
#include "actors/spawn.hpp"
#include "protocol/inline_command.hpp"
#include "protocol/reply_reader.hpp"

namespace miniredis {
namespace {

std::string show(ReplyReader& reader) {
  using Type = ReplyToken::Type;
  const ReplyToken token = reader.next();
  if (token.type == Type::null) return "(nil)";
  if (token.type == Type::boolean) return token.number != 0 ? "(true)" : "(false)";
  if (token.type == Type::verbatim) return std::string(token.text.substr(4));
  const bool is_map = token.type == Type::map;
  if (!is_map && token.type != Type::array && token.type != Type::set && token.type != Type::push) {
    return std::string(token.text);
  }
  std::string text = is_map ? "{" : token.type == Type::push ? ">[" : "[";
  for (size_t i = 0; i < token.elements(); ++i) {
    if (i > 0) text += is_map && i % 2 == 1 ? ": " : ", ";
    text += show(reader);
  }
  return text + (is_map ? "}" : "]");
}

std::string make_folder() {
  std::string path = std::filesystem::temp_directory_path() / "miniredis-test-XXXXXX";
  if (mkdtemp(path.data()) == nullptr) throw std::runtime_error("cannot make " + path);
  return path;
}

}  // namespace

std::string Client::operator()(std::string_view line) {
  return call(split_inline_command(line).value());
}

std::string Client::call(const std::vector<std::string>& words) {
  send(words);
  return replies();
}

std::string Client::raw(std::string_view line) {
  send(split_inline_command(line).value());
  server_->settle();
  return std::exchange(stream_->received, {});
}

void Client::send(const std::vector<std::string>& words) {
  OutputBuffer bytes;
  Reply(bytes, Protocol::resp2).bulk_array(words);
  stream_->send(bytes.view());
}

std::string Client::replies() {
  server_->settle();
  const std::string bytes = std::exchange(stream_->received, {});
  std::string text;
  for (ReplyReader reader(bytes); !reader.done();) {
    text += show(reader);
    if (!reader.done()) text += " | ";
  }
  return text;
}

void Client::disconnect() {
  stream_->end_input();
  server_->settle();
}

Transcript::Transcript(std::vector<std::string> flags, std::string_view toml)
    : Transcript(std::move(flags), toml, {}, 1) {}

Transcript::Transcript(std::vector<std::string> flags, std::string_view toml,
                       const Node::SpawnLinks& spawn_links, uint64_t seed)
    : folder_(make_folder()), runtime_(std::make_unique<Runtime>(Runtime::Time::manual)) {
  // A flag that the test gives comes later, and so wins. A flag would also beat its file.
  if (toml.find("dir =") == std::string_view::npos) flags.insert(flags.begin(), {"--dir", folder_});
  if (toml.find("save =") == std::string_view::npos) flags.insert(flags.begin(), {"--save", ""});
  if (!toml.empty()) {
    flags.insert(flags.begin(), {"--config", folder_ + "/miniredis.toml"});
    std::ofstream(flags[1]) << toml;
  }
  auto loaded = load_configuration(flags, Environment{});
  if (const auto* refused = std::get_if<StartupExit>(&loaded))
    throw std::runtime_error(refused->text);
  node_ = std::make_unique<Node>(*runtime_, std::move(std::get<Configuration>(loaded)), clock,
                                 Log(), seed, spawn_links);
  redis = connect();
}

Transcript::~Transcript() {
  node_.reset();
  runtime_.reset();
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

Client Transcript::connect(const Endpoints* from) {
  Client client(*this);
  if (from != nullptr) client.stream_->address = *from;
  node_->serve(client.stream_);
  settle();
  return client;
}

void Transcript::settle() {
  while (runtime_->loop().poll()) {
  }
  if (const auto& failure = runtime_->failure()) throw std::runtime_error(*failure);
}

void Transcript::jump(Millis elapsed) {
  clock.advance(elapsed);
  runtime_->advance_time(elapsed);
}

void Transcript::advance(Millis elapsed) {
  // Long spells pass in long strides, and only their last second tick by tick.
  for (Millis step = 0; elapsed > 0; elapsed -= step) {
    step = elapsed > 2000 ? elapsed / 2 : std::min<Millis>(elapsed, 10);
    jump(step);
    settle();
  }
}

std::string Transcript::info(std::string_view field) {
  const std::string text = redis("INFO everything");
  const size_t line = text.find("\n" + std::string(field) + ":");
  if (line == std::string::npos) return "";
  const size_t value = line + field.size() + 2;
  return text.substr(value, text.find('\r', value) - value);
}

Engine& Transcript::engine() { return engine_of(node_->context().keyspace); }

}  // namespace miniredis
