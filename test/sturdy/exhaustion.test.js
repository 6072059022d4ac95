// test/mbuf and test/eal run out of mbufs in send(), and of memory for pools, rings and tables.
const fs = require('node:fs');
const { Mempool, PacketRing, nodes } = require('node-dpdk');
const { useEal, until, expectDpdkError } = require('../support/eal');
const { useScratch } = require('../support/files');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { inProcess, program, start } = require('../support/process');

const t = useEal();
const packets = [{ src: '192.0.2.1', dst: '192.0.2.2' }];
const counting = (count, more) =>
  t.graph({ make: nodes.generator({ packets, count, next: 'end', ...more }), end: nodes.drop() });

describe('out of mbufs', () => {
  test('a generator waits for them, and loses none of its count', async () => {
    await t.init();
    const pool = new Mempool({ capacity: 64, cacheSize: 0 });
    const ring = t.track(new PacketRing({ capacity: 1000 }));
    const make = nodes.generator({ packets, count: 500, pool, next: 'end' });
    await t.graph({ make, end: nodes.enqueue(ring) }).start();
    await until(() => pool.available === 0);
    let taken = 0;
    await until(() => (taken += ring.receive().length) === 500);
  });

  test('a port receives again once they are back', async () => {
    const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
    const pool = new Mempool({ capacity: 64, cacheSize: 0 });
    await port.start({ pool });
    const ring = t.track(new PacketRing({ capacity: 1000 }));
    await t
      .graph({ rx: nodes.rx({ ports: [port], next: 'end' }), end: nodes.enqueue(ring) })
      .start();
    await until(() => ring.count === 64);
    await expectDpdkError(() => port.send([Buffer.alloc(60)]), 'ENOBUFS', /no free mbuf/);
    let taken = 0;
    await until(() => (taken += ring.receive().length) > 500);
  });
});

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

test('out of lcore slots, a graph is refused whole, and starts when another has stopped', async () => {
  const [{ cpus }] = (await t.init()).lcores;
  const on = (count) => ({ cpus: Array(count).fill(cpus), idle: 'interrupt' });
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

describeAsRoot('after kill -9', () => {
  const newNamespace = useNamespaces();
  const file = useScratch();

  async function router({ Eal, Graph, InterfaceProxy, RouteMirror, nodes }, forever) {
    const vdevs = ['net_tap0,iface=lan', 'net_null0'];
    const eal = await Eal.init({ vdevs, memory: 256, telemetry: true });
    for (const port of eal.ports) await port.start();
    const proxy = new InterfaceProxy();
    await proxy.create(eal.port(1), { name: 'wan' });
    await new RouteMirror(proxy).sync();
    const graph = new Graph({ rx: nodes.rx({ ports: eal.ports, next: 'end' }), end: nodes.drop() });
    await graph.start();
    while (graph.stats().received === 0) await new Promise((resolve) => setTimeout(resolve, 2));
    console.log('"running"');
    if (!forever) await eal.close();
  }

  test('the same program starts again, with the same interfaces and sockets', async () => {
    const { prefix, exec } = newNamespace();
    const env = { ...process.env, NODE_DPDK_RUNTIME_DIR: file(''), RUNTIME_DIRECTORY: file('') };
    const { child, output, done } = start([...prefix, ...program(router, true)], { env });
    await until(() => output.stdout || output.stderr);
    expect(exec('ip -brief link')).toMatch(/lan[^]*wan/);
    child.kill('SIGKILL');
    expect(await done).toMatchObject({ signal: 'SIGKILL', stdout: '"running"\n' });

    expect(await inProcess(router, false, { prefix, env })).toBe('running');
    expect(exec('ip -brief link')).not.toMatch(/lan|wan/);
    expect(fs.readdirSync(file('')).filter((name) => name.endsWith('.sock'))).toEqual([]);
  });
});
