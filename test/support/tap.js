const { inProcess } = require('./process');

/** In the new process: a tap with Rx interrupts, a port that sends into it, and some tools. */
async function setUp(dpdk, rxQueues) {
  const { Eal, Graph, nodes } = dpdk;
  const { execFileSync } = require('node:child_process');
  const { until } = require('./test/support/eal');
  const { ipv4, numbered } = require('./test/support/frames');
  const eal = await Eal.init({ vdevs: ['net_tap0,iface=t0', 'net_af_packet0,iface=t0'] });
  const [tap, wire] = eal.ports;
  await tap.start({ rxQueues, rxInterrupts: true });
  await wire.start({ rxInterrupts: true });
  await until(() => tap.link().up);
  return {
    ...dpdk,
    eal,
    tap,
    wire,
    until,
    cpus: [0, 1].map((n) => eal.lcores[n % eal.lcores.length].id),
    frame: numbered(1)[0],
    flowFrame: (flow) => ipv4({ dst: `198.18.0.${flow}` }),
    ip: (line) => execFileSync('ip', line.split(' ')).toString(),
    sink: (rx) => new Graph({ rx: nodes.rx({ ...rx, next: 'end' }), end: nodes.drop() }),
    asleep: (graph) => until(() => graph.stats().lcores.every(({ idle }) => idle.asleep)),
  };
}

/** Returns a function that calls `main(what setUp gives, input)` in a new process and namespace. */
function onTap(makeNamespace) {
  return (main, { input, rxQueues = 1 } = {}) => {
    const host = makeNamespace();
    // Keeps the kernel's own multicast out of the counts.
    host.exec('sysctl -qw net.ipv6.conf.default.disable_ipv6=1');
    const program = `async (dpdk, input) => {
      const tools = await (${setUp})(dpdk, ${rxQueues});
      const result = await (${main})(tools, input);
      await tools.eal.close();
      return result;
    }`;
    return inProcess(program, input, { prefix: host.prefix });
  };
}

module.exports = { onTap };
