#pragma once

#include <map>
#include <optional>

#include "ethdev/port_config.h"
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

  explicit Driver(const Device& device)
      : port_(device.id), isTap_(device.quirks.tap), info_(device.info) {}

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

  void configured();
  void stopping() noexcept;
  void stopped() noexcept;
  // After a start. Makes again what the stop took, and forgets and returns what cannot be.
  std::vector<std::pair<uint32_t, FlowFailure>> restore();

 private:
  struct Flow {
    std::vector<uint8_t> packed;
    rte_flow* handle = nullptr;  // null from a stop until it is restored
    uint32_t table = 0;          // or none
    uint8_t pattern = 0, actions = 0;
    Count before{0, 0};  // what it had counted at the last stop
    bool aged = false;
  };
  struct Table {
    TableSpec spec;
    rte_flow_template_table* handle = nullptr;
    std::vector<rte_flow_pattern_template*> patterns = {};
    std::vector<rte_flow_actions_template*> actions = {};
  };

  Flow& flowOf(uint32_t id);
  void install(Flow& flow);
  void uninstall(Flow& flow);
  void saveCount(uint32_t id) noexcept;

  Table& tableOf(uint32_t id);
  void install(Table& table);
  void uninstall(Table& table) noexcept;
  void enqueueCreate(Flow& flow, const Structs& structs, void* tag);
  void enqueueDestroy(const Flow& flow, void* tag);
  // Pushes, and waits for that many results. Returns the tags of those that failed.
  std::vector<void*> complete(size_t count);

  const uint16_t port_;
  const bool isTap_;
  const rte_eth_dev_info info_;
  uint32_t last_ = 0;
  std::map<uint32_t, Flow> flows_;
  std::map<uint32_t, Table> tables_;
  uint32_t queueSize_ = 0, counters_ = 0;
  bool queueReady_ = false;
};

// The first rule of a batch.
PackedRule firstRule(Image packed);
inline Image imageOf(const std::vector<uint8_t>& bytes) { return {bytes.data(), bytes.size()}; }

}  // namespace dpdk::flow
