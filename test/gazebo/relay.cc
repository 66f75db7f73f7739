// Joins Gazebo's transport to a pipe, since not every release has Python bindings for it.
// Arguments are TOPIC to hear a topic, or TOPIC=TYPE to speak on it. A line either way is "TOPIC JSON".
#include <google/protobuf/util/json_util.h>

#include <gz/msgs/Factory.hh>
#include <gz/transport/Node.hh>
#include <iostream>
#include <map>
#include <mutex>

namespace {
// The clock comes at every step of physics, which is more than Python should have to carry.
// No other topic is throttled, as that would lose a stop that closely follows another command.
constexpr int kClockMessagesPerSecond = 100;
std::mutex output;

void Print(const gz::transport::ProtoMsg &message, const gz::transport::MessageInfo &info) {
  std::string json;
  if (!google::protobuf::util::MessageToJsonString(message, &json).ok()) std::abort();
  std::lock_guard<std::mutex> lock(output);
  std::cout << info.Topic() << ' ' << json << std::endl;
}

int Fail(const std::string &what) {
  std::cerr << "relay: cannot " << what << '\n';
  return 1;
}
}  // namespace

int main(int count, char **arguments) {
  std::cin.tie(nullptr);  // Or reading would flush the output without the lock.
  gz::transport::Node node;
  std::map<std::string, std::pair<std::string, gz::transport::Node::Publisher>> spoken;
  for (const std::string &argument : std::vector<std::string>(arguments + 1, arguments + count)) {
    const auto equals = argument.find('=');
    if (equals == std::string::npos) {
      gz::transport::SubscribeOptions options;
      if (argument.substr(argument.rfind('/') + 1) == "clock") {
        options.SetMsgsPerSec(kClockMessagesPerSecond);
      }
      if (!node.Subscribe(argument, Print, options)) return Fail("hear " + argument);
      continue;
    }
    const auto topic = argument.substr(0, equals), type = argument.substr(equals + 1);
    spoken[topic] = {type, node.Advertise(topic, type)};
    if (!spoken[topic].second) return Fail("speak on " + topic);
  }
  for (std::string topic, json; std::cin >> topic && std::getline(std::cin, json);) {
    auto &[type, publisher] = spoken.at(topic);
    const auto message = gz::msgs::Factory::New(type);
    if (!message || !google::protobuf::util::JsonStringToMessage(json, message.get()).ok() ||
        !publisher.Publish(*message)) {
      return Fail("send" + json + " as " + type);
    }
  }
}
