const { Mempool, nodes } = require('node-dpdk');
const { useEal, until, expectDpdkError } = require('../support/eal');
const { inProcess } = require('../support/process');

const t = useEal();
const packets = [{ src: '192.0.2.1', dst: '192.0.2.2' }];
const counting = (count, more) =>
  t.graph({ make: nodes.generator({ packets, count, next: 'end', ...more }), end: nodes.drop() });

test('out of lcore slots, a graph is refused whole, and starts when another has stopped', async () => {
  const [{ cpus }] = (await t.init()).lcores;
  // The limit is for starting them too, which a busy machine stretches.
  const on = (count) => ({
    cpus: Array(count).fill(cpus),
    idle: 'interrupt',
    stallTimeout: 150_000,
  });
  const pool = new Mempool({ capacity: 1000, cacheSize: 0 });
  const [large, small, last] = [0, 100, 100].map((count) => counting(count, { pool }));
  await large.start(on(126));
  await expectDpdkError(() => small.start(on(2)), 'ENOMEM', /all 127 lcore slots are taken/);
  // The one slot that it did get is free again.
  await last.start(on(1));
  await large.stop();
  await small.start(on(2));
  await until(() => small.stats().received === 100);
}, 180_000);

test("with DPDK's heap really full, each step fails or works, and works after room is made", async () => {
  const failures = await inProcess(async (dpdk) => {
    const { Eal, FlowClassifier, Graph, Hash, Mempool, Rcu, Ring, capture, nodes, trace } = dpdk;
    // Without `memory` no budget stands in front of the heap.
    const eal = await Eal.init({ hugepages: false, vdevs: ['net_null0'], logLevel: 'emergency' });
    const [port] = eal.ports;
    const pool = new Mempool({ capacity: 2000 });
    const graph = new Graph({ rx: nodes.rx({ ports: [port], next: 'tx' }), tx: nodes.tx() });
    const steps = {
      device: () => eal.addDevice('net_ring0'),
      port: () => port.start({ pool, txQueues: 2 }),
      flow: () => port.flows.create('ingress pattern eth / ipv4 / end actions count / end'),
      graph: () => graph.start(),
      update: () => graph.update({ tx: nodes.drop() }),
      trace: () => trace(graph),
      capture: () => capture(port),
      hash: () => new Hash({ capacity: 100, keySize: 4 }),
      rcu: () => new Rcu(),
      classifier: () => new FlowClassifier().add({ protocol: 6 }),
    };
    const ballast = [];
    const fill = (make, sizes) => {
      for (const size of sizes) {
        try {
          for (;;) ballast.push(make(size));
        } catch (error) {
          if (error.code !== 'ENOMEM') throw error;
        }
      }
    };
    const failures = [];
    for (const [name, step] of Object.entries(steps)) {
      fill((size) => new Mempool({ capacity: size, dataRoom: 65_000, cacheSize: 0 }), [1024, 64]);
      fill(
        (capacity) => new Ring({ capacity, elementSize: 4 }),
        [2 ** 18, 2 ** 16, 2 ** 14, 2 ** 12, 2 ** 10, 2 ** 8, 1],
      );
      // The smallest go first, so that it runs out a little later each time.
      for (;;) {
        try {
          await step();
          break;
        } catch (error) {
          const { code, remedy, message } = error;
          failures.push({
            name,
            clear: code === 'ENOMEM' && /memory/.test(remedy),
            message: `${code} ${message}`,
          });
          ballast.pop()?.close();
          // While lcores run, a pool's memory comes back only after their current walk.
          await new Promise((resolve) => setTimeout(resolve, 1));
        }
      }
    }
    await require(`${process.cwd()}/dist/testing`).checkLeaks(eal);
    await eal.close();
    return failures;
  });
  const unclear = failures.filter(({ clear }) => !clear).map((f) => `${f.name}: ${f.message}`);
  expect([...new Set(unclear)]).toEqual([]);
  expect(failures.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['device', 'graph', 'update', 'capture', 'hash']),
  );
});
