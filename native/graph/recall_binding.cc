// Lets a port take its Tx queues back from the graphs, before it stops or closes.
#include "eal/handle_binding.h"
#include "graph/tx_queues.h"

namespace dpdk {
namespace {

const Binding binding([](Addon& addon) {
  addon.define("portRecall(port)", [](std::shared_ptr<Port> port) {
    return inBackground([port] { TxQueues::recall(*port); });
  });
  addon.define("portEndRecall(port)", [](std::shared_ptr<Port> port) { port->recalled() = false; });
});

}  // namespace
}  // namespace dpdk
