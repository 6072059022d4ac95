/* global dpdk */
// What scripts leave to V8's garbage collector.
const { inProcess } = require('../../support/process');
const { useScripts } = require('../../support/scripts');

const { simple } = useScripts();

const PACKETS = 2e6;

/** The bytes that an lcore allocates in each of three rounds, once it has warmed up. */
async function allocatedBy(handle) {
  const handler = simple(`({ edges, post }) => {
    const meter = (${allocationMeter})();
    const handle = (${handle})();
    return { packet: (packet) => (handle(packet), edges.out), message: () => post(meter()) };
  }`);
  async function main({ Eal, Graph, nodes }, { handler, packets }) {
    const eal = await Eal.init();
    const graph = new Graph({
      make: nodes.generator({ packets: [{ src: '10.0.0.0/7', dst: '192.0.2.1' }], next: 'script' }),
      script: nodes.script(handler, { next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start();
    const rounds = [];
    while (rounds.length < 6) {
      const target = graph.stats().received + packets;
      while (graph.stats().received < target) await new Promise((done) => setTimeout(done, 10));
      graph.post('script', null);
      rounds.push((await require('node:events').once(graph, 'message'))[0].data);
    }
    await eal.close();
    return rounds.slice(3);
  }
  // V8 then optimises after a number of calls, and not whenever another thread gets to it.
  return inProcess(
    main,
    { handler, packets: PACKETS },
    { flags: ['--no-concurrent-recompilation'] },
  );
}

/** Returns a function that gives the bytes allocated since its last call, those collected too. */
function allocationMeter() {
  const { GCProfiler, getHeapStatistics } = require('node:v8');
  const profiler = new GCProfiler();
  const used = ({ heapStatistics }) => heapStatistics.usedHeapSize;
  let before = 0;
  return () => {
    let bytes = getHeapStatistics().used_heap_size - before;
    for (const { beforeGC, afterGC } of profiler.stop()?.statistics ?? [])
      bytes += used(beforeGC) - used(afterGC);
    profiler.start();
    before = getHeapStatistics().used_heap_size;
    return bytes;
  };
}

test('a handler in its steady state allocates nothing', async () => {
  const rounds = await allocatedBy(() => {
    const lan = dpdk.subnet('10.0.0.0/8');
    return (packet) => {
      packet.eth.swapAddresses();
      if (packet.ipv4.srcIn(lan)) packet.udp.rewriteDstPort(packet.udp.srcPort);
    };
  });
  // What is left is the message itself. One object a packet would be 30 MB.
  expect(Math.max(...rounds)).toBeLessThan(20_000);
});

test('one object a packet would show, although it is collected', async () => {
  const rounds = await allocatedBy(() => {
    const kept = [];
    return (packet) => (kept[0] = { length: packet.length });
  });
  expect(Math.min(...rounds)).toBeGreaterThan(16 * PACKETS);
});
