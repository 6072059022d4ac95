// Template tables in a driver. All use queue 0, one call at a time.
#include <rte_errno.h>

#include <chrono>
#include <thread>

#include "flow/driver.h"
#include "support/dpdk_compat.h"

namespace dpdk::flow {
namespace {

constexpr uint32_t kQueue = 0;
constexpr std::chrono::seconds kLongestWait{5};

rte_flow_op_attr postponed() {
  rte_flow_op_attr attr{};
  attr.postpone = 1;
  return attr;
}

template <class Attr>
Attr directionOf(const rte_flow_attr& attr) {
  Attr same{};
  same.ingress = attr.ingress;
  same.egress = attr.egress;
  same.transfer = attr.transfer;
  return same;
}

FlowFailure plainFailure(int code, const char* cause, const char* remedy, const char* operation) {
  return {code, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, FlowFailure::kNowhere, cause, remedy, operation};
}

}  // namespace

void Driver::wantQueue(uint32_t size, uint32_t counters) {
  requireDevice("rte_flow_info_get");
  rte_flow_port_info port{};
  rte_flow_queue_info queue{};
  rte_flow_error error{};
  if (rte_flow_info_get(port_, &port, &queue, &error) != 0) {
    FlowFailure failure = driverFailure("rte_flow_info_get", error);
    // It asks for a port that has been configured before it says whether the driver can.
    if (failure.code == EINVAL)
      throw plainFailure(ENOTSUP, "the port has never been started", "start it once first",
                         "rte_flow_info_get");
    throw failure;
  }
  // A limit of zero is one that the driver does not tell.
  if (port.max_nb_counters > 0 && counters > port.max_nb_counters) {
    throw FlowFailure(ENOSPC, RTE_FLOW_ERROR_TYPE_UNSPECIFIED, FlowFailure::kNowhere,
                      text("the driver has ", port.max_nb_counters, " counters"), "ask for fewer",
                      "rte_flow_info_get");
  }
  // Operations go to the driver as many at a time as its queue holds.
  wantedQueue_ = {queue.max_size > 0 ? std::min(size, queue.max_size) : size, counters};
}

void Driver::configureQueue() {
  if (wantedQueue_.size == 0) return;
  rte_flow_port_attr port{};
  port.nb_counters = port.nb_aging_objects = wantedQueue_.counters;
  const rte_flow_queue_attr queue{wantedQueue_.size};
  const rte_flow_queue_attr* queues[] = {&queue};
  rte_flow_error error{};
  if (rte_flow_configure(port_, &port, 1, queues, &error) != 0) {
    // mlx5 takes no change, and the next start is to find the tables as they were.
    wantedQueue_ = queue_;
    throw driverFailure("rte_flow_configure", error);
  }
  queue_ = wantedQueue_;
  queueReady_ = true;
}

Driver::Table& Driver::tableOf(uint32_t id) {
  auto table = tables_.find(id);
  if (table == tables_.end())
    throw Failure(EBADF, "table", "the table is closed", "create a new one");
  if (!table->second.handle) install(table->second);
  return table->second;
}

// In 22.11 the async calls crash on a port that rte_flow_configure has not taken.
void Driver::requireQueue() const {
  requireDevice("rte_flow_configure");
  if (!queueReady_) {
    throw plainFailure(ENOTSUP, "the port is not running with a flow queue in its driver",
                       "await flows.configure() and restart the port, or use the software engine",
                       "rte_flow_configure");
  }
}

void Driver::install(Table& table) {
  requireQueue();
  rte_flow_error error{};
  rte_flow_template_table_attr attr{};
  try {
    PackedRule packed;
    for (Image rest = imageOf(table.spec.patterns); packed.next(rest);) {
      Structs rule(packed);
      attr.flow_attr = rule.attr;
      auto direction = directionOf<rte_flow_pattern_template_attr>(rule.attr);
      auto* made = rte_flow_pattern_template_create(port_, &direction, rule.items.data(), &error);
      if (!made) throw rule.failure("rte_flow_pattern_template_create", error);
      table.patterns.push_back(made);
    }
    Image fixed = imageOf(table.spec.fixed);
    for (Image rest = imageOf(table.spec.actions); packed.next(rest);) {
      Structs rule(packed);
      auto direction = directionOf<rte_flow_actions_template_attr>(rule.attr);
      auto* made = rte_flow_actions_template_create(port_, &direction, rule.actions.data(),
                                                    rule.actionMasks(fixed).data(), &error);
      if (!made) throw rule.failure("rte_flow_actions_template_create", error);
      table.actions.push_back(made);
    }
    attr.nb_flows = table.spec.capacity;
    for (bool resizable : {true, false}) {
      compat::setResizable(attr, resizable);
      table.handle =
          rte_flow_template_table_create(port_, &attr, table.patterns.data(), table.patterns.size(),
                                         table.actions.data(), table.actions.size(), &error);
      if (table.handle) return;
    }
    throw driverFailure("rte_flow_template_table_create", error);
  } catch (const Failure&) {
    uninstall(table);
    throw;
  }
}

void Driver::uninstall(Table& table) noexcept {
  rte_flow_error error{};
  if (table.handle)
    rte_flow_template_table_destroy(port_, std::exchange(table.handle, nullptr), &error);
  for (auto* pattern : std::exchange(table.patterns, {}))
    rte_flow_pattern_template_destroy(port_, pattern, &error);
  for (auto* actions : std::exchange(table.actions, {}))
    rte_flow_actions_template_destroy(port_, actions, &error);
}

uint32_t Driver::createTable(TableSpec spec) {
  Table table{std::move(spec)};
  install(table);
  tables_.emplace(++last_, std::move(table));
  return last_;
}

void Driver::destroyTable(uint32_t id) {
  for (auto entry = flows_.begin(); entry != flows_.end();) {
    if (entry->second.table == id) uninstall(entry->second);
    entry = entry->second.table == id ? flows_.erase(entry) : std::next(entry);
  }
  if (auto table = tables_.extract(id)) uninstall(table.mapped());
}

void Driver::enqueueCreate(Flow& flow, Structs& rule, void* tag) {
  requireQueue();
  prepare(flow, rule);
  Table& table = tableOf(flow.table);
  if (flow.pattern >= table.patterns.size() || flow.actions >= table.actions.size())
    throw Failure(EINVAL, "addon", "no such template");
  const rte_flow_op_attr attr = postponed();
  rte_flow_error error{};
  flow.handle = rte_flow_async_create(port_, kQueue, &attr, table.handle, rule.items.data(),
                                      flow.pattern, rule.actions.data(), flow.actions, tag, &error);
  if (!flow.handle) throw rule.failure("rte_flow_async_create", error);
}

void Driver::enqueueDestroy(const Flow& flow, void* tag) {
  requireQueue();
  const rte_flow_op_attr attr = postponed();
  rte_flow_error error{};
  if (rte_flow_async_destroy(port_, kQueue, &attr, flow.handle, tag, &error) != 0)
    throw driverFailure("rte_flow_async_destroy", error);
}

std::vector<void*> Driver::complete(size_t count) {
  rte_flow_error error{};
  // After a failure here, results would be taken for those of later operations.
  const bool hadStrays = std::exchange(hasStrays_, true);
  const bool wasReady = std::exchange(queueReady_, false);
  if (count > 0 && rte_flow_push(port_, kQueue, &error) != 0)
    throw driverFailure("rte_flow_push", error);
  std::vector<void*> failed;
  for (auto end = std::chrono::steady_clock::now() + kLongestWait; count > 0;
       std::this_thread::yield()) {
    rte_flow_op_result results[64];
    const int pulled =
        rte_flow_pull(port_, kQueue, results, std::min(count, std::size(results)), &error);
    if (pulled < 0) throw driverFailure("rte_flow_pull", error);
    if (std::chrono::steady_clock::now() > end)
      throw plainFailure(ETIMEDOUT, "the driver did not finish its queue", "restart the port",
                         "rte_flow_pull");
    for (int i = 0; i < pulled; i++) {
      if (results[i].status != RTE_FLOW_OP_SUCCESS) failed.push_back(results[i].user_data);
    }
    count -= pulled;
  }
  hasStrays_ = hadStrays;
  queueReady_ = wasReady;
  return failed;
}

void Driver::push(uint32_t table, std::vector<Operation>& operations) {
  tableOf(table);
  for (size_t first = 0; first < operations.size(); first += queue_.size) {
    const size_t end = std::min<size_t>(first + queue_.size, operations.size());
    std::deque<Structs> rules;
    size_t queued = 0;
    for (size_t i = first; i < end; i++) {
      Operation& operation = operations[i];
      try {
        if (operation.rule.empty()) {
          enqueueDestroy(flowOf(operation.id), &operation);
        } else {
          Flow flow{++last_, operation.rule, nullptr, table, operation.pattern, operation.actions};
          enqueueCreate(flow, rules.emplace_back(firstRule(imageOf(operation.rule))), &operation);
          flows_.emplace(operation.id = last_, std::move(flow));
        }
        queued++;
      } catch (const FlowFailure& failure) {
        operation.failure = failure;
      }
    }
    std::vector<void*> failed;
    try {
      failed = complete(queued);
    } catch (const FlowFailure& failure) {
      for (size_t i = first; i < end; i++)
        operations[i].failure = operations[i].failure.value_or(failure);
    }
    for (size_t i = first; i < end; i++) {
      Operation& operation = operations[i];
      if (std::count(failed.begin(), failed.end(), &operation)) {
        operation.failure =
            plainFailure(EIO, "the driver failed the operation", "see its guide", "rte_flow_pull");
      }
      // Gone are those that were destroyed, and those that could not be created.
      if (operation.rule.empty() != operation.failure.has_value()) flows_.erase(operation.id);
    }
  }
}

void Driver::resizeTable(uint32_t id, uint32_t capacity) {
  // A driver's table only grows, and the caller keeps to a smaller capacity by itself.
  if (auto known = tables_.find(id);
      known != tables_.end() && capacity <= known->second.spec.capacity)
    return;
  Table& table = tableOf(id);
  requireQueue();
  rte_flow_error error{};
  if (compat::resizeTable(port_, table.handle, capacity, &error) != 0)
    throw driverFailure("rte_flow_template_table_resize", error);
  table.spec.capacity = capacity;
  const rte_flow_op_attr attr = postponed();
  size_t queued = 0;
  for (auto& [flowId, flow] : flows_) {
    if (flow.table != id || !flow.handle) continue;
    if (compat::updateResized(port_, kQueue, &attr, flow.handle, &error) != 0)
      throw driverFailure("rte_flow_async_update_resized", error);
    if (++queued == queue_.size) complete(std::exchange(queued, 0));
  }
  complete(queued);
  if (compat::completeResize(port_, table.handle, &error) != 0)
    throw driverFailure("rte_flow_template_table_resize_complete", error);
}

}  // namespace dpdk::flow
