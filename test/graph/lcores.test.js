const { setTimeout: sleep } = require('node:timers/promises');
const { Mempool, nodes } = require('node-dpdk');
const { expectDpdkError, expectMisuse, totalDropped, until, useEal } = require('../support/eal');
const { numbered } = require('../support/frames');

const t = useEal();

/** So many lcores, over the CPUs that there are. */
const cpus = (count) =>
  Array.from({ length: count }, (_, n) => t.eal.lcores[n % t.eal.lcores.length].id);
const sink = (rx) => t.graph({ rx: nodes.rx({ ...rx, next: 'end' }), end: nodes.drop() });

describe('queues', () => {
  /** Puts 1, 10, 100 frames on queues 0, 1, 2 and returns what each lcore received. */
  async function share(assign) {
    const [port] = await t.ports(['net_ring0'], { rxQueues: 3 });
    for (const queue of [0, 1, 2]) port.send(numbered(10 ** queue), { queue });
    const graph = sink(assign(port));
    await graph.start({ cpus: cpus(2) });
    await until(() => graph.stats().received === 111);
    return graph.stats().lcores.map((lcore) => lcore.received);
  }

  test('are dealt out to the lcores in turn', async () => {
    expect(await share((port) => ({ ports: [port] }))).toEqual([101, 10]);
  });

  test('can be assigned by hand', async () => {
    const byHand = (port) => ({
      queues: [1, 1, 0].map((lcore, queue) => ({ port, queue, lcore })),
    });
    expect(await share(byHand)).toEqual([100, 11]);
  });

  test('have one user at a time', async () => {
    const [port] = await t.ports(['net_null0'], { rxQueues: 2, txQueues: 1 });
    const first = t.graph({
      poll: nodes.rx({ queues: [{ port, queue: 0 }], next: 'tx' }),
      tx: nodes.tx(),
    });
    const second = sink({ ports: [port] });
    await first.start();

    const taken = /Rx queue 0 of port 0 \(net_null0\) is in use by graph node "poll"/;
    await expectDpdkError(() => second.start(), 'EBUSY', taken);
    await expectDpdkError(() => port.receive(), 'EBUSY', taken);
    await expectDpdkError(
      () => port.send(numbered(1)),
      'EBUSY',
      /Tx queue.*lcore 0.*more txQueues/,
    );
    expect(port.receive({ queue: 1, max: 1 })).toHaveLength(1);

    await first.stop();
    await second.start();
    expect(port.send(numbered(1))).toBe(1);
  });

  test('send uses a Tx queue that the graph left free', async () => {
    const [port] = await t.ports(['net_null0'], { txQueues: 2 });
    await t.graph({ rx: nodes.rx({ ports: [port], next: 'tx' }), tx: nodes.tx() }).start();
    expect(port.send(numbered(1))).toBe(1);
    await expectDpdkError(() => port.send(numbered(1), { queue: 0 }), 'EBUSY', /Tx queue 0/);
  });

  test('an lcore claims Tx queues only where its packets can go', async () => {
    const [a, b] = await t.ports(['net_null0', 'net_null1']);
    const graph = t.graph({
      fromA: nodes.rx({ ports: [a], next: 'toB' }),
      fromB: nodes.rx({ ports: [b], next: 'toA' }),
      toA: nodes.tx({ port: a }),
      toB: nodes.tx({ port: b }),
    });
    await graph.start({ cpus: cpus(2) });
    await until(() => graph.stats().lcores.every((lcore) => lcore.forwarded > 0));
    expect(graph.stats().dropped).toEqual({});
  });

  test('a failed start names the cause and holds on to nothing', async () => {
    const [port, idle] = (await t.init({ vdevs: ['net_null0', 'net_null1'] })).ports;
    await port.start({ rxQueues: 2, txQueues: 1 });
    const reflect = t.graph({ rx: nodes.rx({ ports: [port], next: 'tx' }), tx: nodes.tx() });
    await expectDpdkError(
      () => reflect.start({ cpus: cpus(2) }),
      'EBUSY',
      /every Tx queue of port 0/,
    );
    await expectDpdkError(() => sink({ ports: [port, port] }).start(), 'EBUSY', /Rx queue 0/);
    await expectDpdkError(
      () => sink({ ports: [port, idle] }).start(),
      'ENETDOWN',
      /port 1 .* not started/,
    );
    await expectDpdkError(
      () => sink({ queues: [{ port, queue: 2 }] }).start(),
      'EINVAL',
      /no Rx queue 2/,
    );
    await expectMisuse(
      () => sink({ queues: [{ port, queue: 0, lcore: 1 }] }).start(),
      /index into cpus/,
    );
    await expectMisuse(
      () => reflect.start({ cpus: [1000] }),
      /cpus\[0\] must be a CPU in this process's cpuset/,
    );
    await expectMisuse(() => reflect.start({ cpus: [] }), /cpus must be an array of 1 to 127/);
    await expectMisuse(() => reflect.start({ cpu: 0 }), /unknown key 'cpu'/);
    expect(reflect.running).toBe(false);
    await port.stop();
  });

  test('a port that is still starting is refused, not polled in part', async () => {
    const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
    const starting = port.start({ rxQueues: 4 });
    await expectDpdkError(() => sink({ ports: [port] }).start(), 'ENETDOWN', /not started/);
    await starting;
  });

  test('a port in use can be neither stopped nor closed', async () => {
    const [port] = await t.ports(['net_null0']);
    const graph = sink({ ports: [port] });
    await graph.start();
    await expectDpdkError(() => port.stop(), 'EBUSY', /in use by graph node "rx"/);
    await expectDpdkError(() => port.close(), 'EBUSY', /in use by graph node "rx"/);
    const before = graph.stats().received;
    await until(() => graph.stats().received > before);
    expect([port.started, port.closed]).toEqual([true, false]);
  });
});

describe('limits', () => {
  test('one walk can carry 16,384 packets, and no more are allowed', async () => {
    const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
    await port.start({
      rxQueues: 65,
      rxDescriptors: 1,
      txQueues: 1,
      pool: new Mempool({ capacity: 20000 }),
    });
    const queues = Array.from({ length: 64 }, (_, queue) => ({ port, queue }));
    const graph = t.graph({
      rx: nodes.rx({ queues, burst: 256, next: 'cls' }),
      cls: nodes.stock('pkt_cls', { next: { pkt_drop: 'route', ip4_lookup: 'route' } }),
      route: nodes.route(t.routes(), { next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start();
    await until(() => graph.stats().received > 100_000);
    await graph.stop();
    const { rx } = graph.stats().nodes;
    expect([rx.packets / rx.calls, totalDropped(graph.stats())]).toEqual([16384, rx.packets]);
    await expectDpdkError(
      () => sink({ ports: [port], burst: 256 }).start(),
      'E2BIG',
      /16640 packets/,
    );
  });

  test('a chain of 256 nodes runs', async () => {
    await t.init();
    const links = Array.from({ length: 254 }, (_, n) => [
      `n${n}`,
      nodes.switch({ next: { default: `n${n + 1}` } }),
    ]);
    const make = nodes.generator({ packets: numbered(1), count: 1000, next: 'n0' });
    const graph = t.graph({ make, ...Object.fromEntries(links), n254: nodes.drop() });
    await graph.start();
    await until(() => graph.stats().received === 1000);
    expect(graph.stats().dropped).toEqual({ n254: 1000 });
  });
});

describe('statistics', () => {
  test('add up at every moment, and agree with the ports', async () => {
    const [port] = await t.ports(['net_null0'], { rxQueues: 2 });
    const graph = t.graph({
      rx: nodes.rx({ ports: [port], next: 'tx' }),
      make: nodes.generator({ packets: numbered(1), next: 'end' }),
      tx: nodes.tx(),
      end: nodes.drop(),
    });
    expect(graph.stats()).toMatchObject({
      seconds: 0,
      received: 0,
      nodes: { tx: { calls: 0 } },
      lcores: [],
    });
    await graph.start({ cpus: cpus(2) });
    for (let reading = 0; reading < 100; reading++) {
      const stats = graph.stats();
      for (const s of [stats, ...stats.lcores])
        expect(s.forwarded + totalDropped(s)).toBe(s.received);
      await sleep(1);
    }
    await until(() => graph.stats().lcores.every((lcore) => lcore.received > 0));
    await graph.stop();

    const { nodes: byNode, lcores, forwarded, seconds } = graph.stats();
    expect(port.stats()).toMatchObject({ rxPackets: byNode.rx.packets, txPackets: forwarded });
    expect(byNode.tx.packets).toBe(32 * byNode.tx.calls);
    expect(lcores[0].nodes.tx.cycles + lcores[1].nodes.tx.cycles).toBe(byNode.tx.cycles);
    expect(byNode.tx.cycles).toBeGreaterThan(0);
    expect(byNode.tx.cycles).toBeLessThan(2 * seconds * t.eal.info.cyclesPerSecond);
    expect(lcores.map((lcore) => lcore.cpus)).toEqual(cpus(2).map((cpu) => [cpu]));
  });

  test('start afresh with each run, and outlast the graph', async () => {
    await t.init();
    const graph = t.graph({
      make: nodes.generator({ packets: numbered(1), count: 50, next: 'end' }),
      end: nodes.drop(),
    });
    for (let run = 0; run < 2; run++) {
      await graph.start();
      await expectDpdkError(() => graph.start(), 'EALREADY', /is running/);
      await until(() => graph.stats().received >= 50);
      await Promise.all([graph.stop(), graph.stop()]);
    }
    await graph[Symbol.asyncDispose]();
    expect(graph.stats().dropped).toEqual({ end: 50 });
  });
});

test('an idle lcore sleeps between polls unless told to poll, and wakes for traffic', async () => {
  const [port] = await t.ports(['net_ring0']);
  const graph = sink({ ports: [port] });
  await graph.start();
  await sleep(500);
  port.send(numbered(5));
  await until(() => graph.stats().received === 5);
  await graph.stop();
  // A poll that finds nothing takes well under a microsecond.
  expect(graph.stats().nodes.rx.calls / graph.stats().seconds).toBeLessThan(50_000);

  await graph.start({ idle: 'poll' });
  await until(() => graph.stats().nodes.rx.calls > 5_000_000);
});
