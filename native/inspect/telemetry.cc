#include "inspect/telemetry.h"

#include <condition_variable>
#include <mutex>
#include <set>
#include <utility>

#include "support/dpdk_compat.h"
#include "support/failure.h"
#include "support/forever.h"

namespace dpdk::telemetry {
namespace {

constexpr std::chrono::seconds kPatience(5);

struct Desk {
  // Clients ask one at a time.
  std::timed_mutex turn;
  std::mutex mutex;
  std::condition_variable answered;
  std::set<std::string> commands;
  std::function<void()> wake;
  uint32_t serial = 0;
  std::optional<TelemetryRequest> request;
  std::optional<Value> reply;
};

std::optional<Value> ask(const char* command, const char* parameters) {
  auto& desk = forever<Desk>();
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  std::unique_lock turn(desk.turn, deadline);
  if (!turn) return std::nullopt;
  std::unique_lock lock(desk.mutex);
  desk.request = {++desk.serial, command, parameters ? parameters : ""};
  if (desk.wake) desk.wake();
  desk.answered.wait_until(lock, deadline, [&] { return desk.reply.has_value(); });
  desk.request.reset();
  return std::exchange(desk.reply, std::nullopt);
}

void fill(rte_tel_data* data, const Value& value) noexcept {
  if (value.kind == Value::kList) {
    rte_tel_data_start_array(data, RTE_TEL_STRING_VAL);
    for (const Value& item : value.members) rte_tel_data_add_array_string(data, item.text.c_str());
    return;
  }
  rte_tel_data_start_dict(data);
  for (const Value& member : value.members) {
    const char* key = member.key.c_str();
    if (member.kind == Value::kNumber) {
      compat::addTelemetryNumber(data, key, member.number);
    } else if (member.kind == Value::kText) {
      rte_tel_data_add_dict_string(data, key, member.text.c_str());
    } else if (rte_tel_data* inner = rte_tel_data_alloc()) {
      fill(inner, member);
      if (rte_tel_data_add_dict_container(data, key, inner, 0) < 0) rte_tel_data_free(inner);
    }
  }
}

int handle(const char* command, const char* parameters, rte_tel_data* data) noexcept {
  try {
    if (std::optional<Value> reply = ask(command, parameters)) {
      fill(data, *reply);
      return 0;
    }
  } catch (const std::exception&) {
    return -1;
  }
  rte_tel_data_start_dict(data);
  return rte_tel_data_add_dict_string(data, "/error", "the program's event loop did not answer");
}

}  // namespace

void addCommand(const std::string& command, const std::string& help) {
  auto& desk = forever<Desk>();
  std::lock_guard lock(desk.mutex);
  if (desk.commands.count(command)) return;
  if (int result = rte_telemetry_register_cmd(command.c_str(), handle, help.c_str()); result < 0) {
    throw Failure(result, "rte_telemetry_register_cmd", text("cannot add the command ", command));
  }
  desk.commands.insert(command);
}

void setWaker(std::function<void()> wake) {
  auto& desk = forever<Desk>();
  std::lock_guard lock(desk.mutex);
  desk.wake = std::move(wake);
}

std::optional<TelemetryRequest> waitingRequest() {
  auto& desk = forever<Desk>();
  std::lock_guard lock(desk.mutex);
  return desk.request;
}

void answer(uint32_t serial, Value reply) {
  auto& desk = forever<Desk>();
  std::lock_guard lock(desk.mutex);
  if (!desk.request || desk.request->serial != serial) return;
  desk.reply = std::move(reply);
  desk.answered.notify_one();
}

}  // namespace dpdk::telemetry
