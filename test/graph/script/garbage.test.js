/* global dpdk */
// What scripts leave to V8's garbage collector.
const { inProcess } = require('../../support/process');
const { useScripts } = require('../../support/scripts');

const { simple } = useScripts();

test('a handler in its steady state allocates nothing', async () => {
  const handler = simple(({ edges, post }) => {
    const { getHeapStatistics } = require('node:v8');
    const lan = dpdk.subnet('10.0.0.0/8');
    return {
      packet(packet) {
        packet.eth.swapAddresses();
        if (packet.ipv4.srcIn(lan)) packet.udp.rewriteDstPort(packet.udp.srcPort);
        return edges.out;
      },
      message: () => post(getHeapStatistics().used_heap_size),
    };
  });
  const growth = await inProcess(async ({ Eal, Graph, nodes }, handler) => {
    const eal = await Eal.init();
    const graph = new Graph({
      make: nodes.generator({ packets: [{ src: '10.0.0.0/7', dst: '192.0.2.1' }], next: 'script' }),
      script: nodes.script(handler, { next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start();
    const sizes = [];
    for (let round = 0; round < 6; round++) {
      const target = graph.stats().received + 2e6;
      while (graph.stats().received < target) await new Promise((done) => setTimeout(done, 10));
      graph.post('script', null);
      sizes.push((await require('node:events').once(graph, 'message'))[0].data);
    }
    await eal.close();
    return sizes.slice(3).map((size, n) => Math.abs(size - sizes[n + 2]));
  }, handler);
  // What is left is the message itself. One object a packet would be 30 MB.
  expect(Math.min(...growth)).toBeLessThan(20_000);
});

test("an lcore is spared V8's compaction of a new heap, due after eight seconds", async () => {
  const watcher = simple(({ post }) => {
    const profiler = new (require('node:v8').GCProfiler)();
    // Loading may itself cause a collection.
    setTimeout(() => profiler.start(), 3000);
    setTimeout(() => post(profiler.stop().statistics.map(({ gcType }) => gcType)), 10_000);
    return () => undefined;
  });
  const collections = await inProcess(async ({ Eal, Graph, nodes }, watcher) => {
    const eal = await Eal.init();
    const graph = new Graph({
      watch: nodes.script(watcher, { source: true, next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start();
    const [{ data }] = await require('node:events').once(graph, 'message');
    await eal.close();
    return data;
  }, watcher);
  expect(collections.filter((type) => type !== 'Scavenge')).toEqual([]);
});
