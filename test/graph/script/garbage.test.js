/* global dpdk */
// What scripts leave to V8's garbage collector.
const { inProcess } = require('../../support/process');
const { useScripts } = require('../../support/scripts');

const { simple } = useScripts();

const PACKETS = 2e6;

/** The bytes that an lcore allocates in each of three rounds, once it has warmed up. */
async function allocatedBy(handle, packets = PACKETS) {
  const handler = simple(`({ edges, post, ...context }) => {
    const meter = (${allocationMeter})();
    const handle = (${handle})(context);
    return { packet: (packet) => (handle(packet), edges.out), message: () => post(meter()) };
  }`);
  async function main({ Eal, Graph, nodes }, { handler, packets }) {
    // Its driver registers the mbuf's field for timestamps.
    const eal = await Eal.init({ vdevs: ['net_pcap0,tx_pcap=/dev/null'] });
    await eal.port(0).start();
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
  return inProcess(main, { handler, packets }, { flags: ['--no-concurrent-recompilation'] });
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

test('nor do the offloads of a packet', async () => {
  const rounds = await allocatedBy(({ field, flag }) => {
    const [time, timed] = [field('rte_dynfield_timestamp', 8), flag('rte_dynflag_rx_timestamp')];
    const latest = new Float64Array(1);
    let unset = 20_000;
    return (packet) => {
      // The mbufs keep it from one packet to the next.
      if (unset > 0 && unset--) time.set(packet, 2n ** 60n);
      timed.set(packet, true);
      latest[0] = packet.rxTimestamp ?? 0;
      if (latest[0] !== 2 ** 60) throw new Error('no timestamp');
      packet.txIpChecksum = packet.rxIpChecksumValid !== true;
      packet.txL4Checksum = packet.txIpChecksum;
      packet.vlanTci = packet.outerVlanTci ?? packet.txSegmentSize ?? 5;
    };
  }, PACKETS / 10);
  expect(Math.max(...rounds)).toBeLessThan(20_000);
});

test('one object a packet would show, although it is collected', async () => {
  const rounds = await allocatedBy(() => {
    const kept = [];
    return (packet) => (kept[0] = { length: packet.length });
  });
  expect(Math.min(...rounds)).toBeGreaterThan(16 * PACKETS);
});
