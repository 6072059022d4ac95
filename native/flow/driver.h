#pragma once

#include <map>
#include <optional>

#include "ethdev/port_filter.h"
#include "flow/structs.h"

namespace dpdk::flow {

// The rules and template tables in a port's driver. Each is kept as it was given, so that it can be
// made again after a stop. Calls throw a FlowFailure.
class Driver {
 public:
  struct Count {
    uint64_t hits, bytes;
  };
  struct TableSpec {
    uint32_t capacity;
    // Packed rules, of which only the patterns, or only the actions, matter.
    std::vector<uint8_t> patterns, actions;
    std::vector<uint8_t> fixed;  // for each of those actions, whether its conf is the same for all
  };
  // A creation when it has a rule, and otherwise the destruction of `id`.
  struct Operation {
    std::vector<uint8_t> rule;
    uint8_t pattern, actions;
    uint32_t id;
    std::optional<FlowFailure> failure;
  };

  explicit Driver(const Device& device);

  void validate(Image packed) const;
  uint32_t create(Image packed);
  void destroy(uint32_t id);
  void flush() noexcept;
  Count query(uint32_t id, bool reset);
  std::vector<uint32_t> takeAged();
  void isolate(bool on);
  uint32_t encapHash(Image packed, bool flowId) const;

  // In driver_tables.cc. The port's next start sets the queue up, and only then can tables be made.
  void wantQueue(uint32_t size, uint32_t counters);
  uint32_t createTable(TableSpec spec);
  void push(uint32_t table, std::vector<Operation>& operations);
  void resizeTable(uint32_t table, uint32_t capacity);
  void destroyTable(uint32_t table);

  // In driver_restart.cc.
  void configured(uint16_t rxQueues);
  void stopping() noexcept;
  void stopped() noexcept;
  // After a start. Makes again what the stop took, and forgets and returns what cannot be.
  using Lost = std::vector<std::pair<uint32_t, FlowFailure>>;
  Lost restore();
  void recovering(RecoveryStep step);
  bool hasRules() const { return !flows_.empty(); }

 private:
  struct Flow {
    uint32_t id;
    std::vector<uint8_t> packed;
    rte_flow* handle = nullptr;  // null from a stop until it is restored
    uint32_t table = 0;          // or none
    uint8_t pattern = 0, actions = 0;
    Count before{0, 0};  // what it had counted at the last stop
    Count last{0, 0};    // and at the last query
    bool counts = false, ages = false, aged = false;
  };
  struct Table {
    TableSpec spec;
    rte_flow_template_table* handle = nullptr;
    std::vector<rte_flow_pattern_template*> patterns = {};
    std::vector<rte_flow_actions_template*> actions = {};
  };

  struct Queue {
    uint32_t size = 0, counters = 0;
  };

  void requireDevice(const char* operation) const;
  Flow& flowOf(uint32_t id);
  static void prepare(Flow& flow, Structs& rule);
  void install(Flow& flow);
  void uninstall(Flow& flow);
  bool saveCount(Flow& flow) noexcept;
  void release(Flow& flow) noexcept;
  void forgetHandles() noexcept;

  void configureQueue();
  void requireQueue() const;
  Table& tableOf(uint32_t id);
  void install(Table& table);
  void uninstall(Table& table) noexcept;
  void enqueueCreate(Flow& flow, Structs& structs, void* tag);
  void enqueueDestroy(const Flow& flow, void* tag);
  // Pushes, and waits for that many results. Returns the tags of those that failed.
  std::vector<void*> complete(size_t count);

  const uint16_t port_;
  const bool isTap_;
  const rte_eth_dev_info info_;
  uint32_t last_ = 0;
  std::map<uint32_t, Flow> flows_;
  std::map<uint32_t, Table> tables_;
  Queue wantedQueue_, queue_;
  bool queueReady_ = false;
  uint16_t rxQueues_ = 0;
  bool isolated_ = false, deviceLost_ = false;
  // Whether the driver may have rules of which no handle is known.
  bool hasStrays_ = false;
  Lost lostInRecovery_;
};

// The first rule of a batch.
PackedRule firstRule(Image packed);
inline Image imageOf(const std::vector<uint8_t>& bytes) { return {bytes.data(), bytes.size()}; }

}  // namespace dpdk::flow
