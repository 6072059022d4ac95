// Bonds of linked ports. Members that fail are in the system tests.
const { Bond, Mempool, Port, nodes } = require('node-dpdk');
const { expectDpdkError, expectMisuse, until, useEal } = require('../support/eal');
const { hex, numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const { without } = require('../workarounds/support');
const { bondOfCables, cables, udp } = require('./support');

const t = useEal();
const range = (count) => Array.from({ length: count }, (_, n) => n);

const bonded = (...settings) => bondOfCables(t, ...settings);

describe('active-backup', () => {
  test('is a port that uses its first member, and then the next', async () => {
    const { bond, near, far } = await bonded({ mode: 'active-backup' });
    expect(bond).toBeInstanceOf(Port);
    expect(bond).toBeInstanceOf(Bond);
    expect(bond).toMatchObject({ name: 'net_bonding0', mode: 'active-backup', members: near });
    expect(bond.info).toMatchObject({ driver: 'net_bonding', checked: true });
    expect([t.eal.port(bond.id), bond.link().up]).toEqual([bond, true]);
    expect(bond.memberStates()).toEqual([
      { port: near[0], up: true, active: true, lacp: undefined },
      { port: near[1], up: true, active: false, lacp: undefined },
    ]);

    const frames = numbered(10);
    bond.send(frames);
    expect(far.map((port) => hex(port.receive()))).toEqual([hex(frames), []]);
    far[0].send(frames.slice(0, 3));
    expect(hex(bond.receive())).toEqual(hex(frames.slice(0, 3)));

    far[0].send(frames.slice(0, 2));
    await bond.remove(near[0]);
    bond.send(frames);
    expect(far.map((port) => port.receive().length)).toEqual([0, 10]);
    expect(bond.stats()).toMatchObject({ txPackets: 20, txBytes: 1200, rxPackets: 3, rxMissed: 2 });
    await bond.stop();
    expect(bond.stats()).toMatchObject({ txPackets: 20, rxBytes: 180, rxMissed: 2 });
    bond.resetStats();
    expect(Object.values(bond.stats())).toEqual(Array(8).fill(0));
  });
});

describe('balance', () => {
  test.each([
    ['l3l4', (n) => udp(1000 + n), 3],
    ['l2l3', (n) => udp(1000 + n), 1],
    ['l2l3', (n) => udp(1000, 0, { dst: `198.18.0.${n}` }), 3],
    ['l2', (n) => udp(1000, 0, { dst: `198.18.0.${n}` }), 1],
    ['l2', (n) => udp(1000, 0, { dstMac: `02:00:00:00:00:${10 + n}` }), 3],
  ])('the hash %s spreads only by its own fields (%#)', async (hash, frame, used) => {
    const { bond, far } = await bonded({ mode: 'balance', hash }, 3);
    const frames = range(60).map(frame);
    const ways = [0, 1].map(() => (bond.send(frames), far.map((port) => hex(port.receive()))));
    expect(ways[1]).toEqual(ways[0]);
    expect(ways[0].filter((way) => way.length > 0)).toHaveLength(used);
    expect(ways[0].flat().sort()).toEqual(hex(frames).sort());
  });

  test('a graph sees one port, with its queues, MTU and flow rules', async () => {
    await t.init();
    const { near, far } = await cables(2);
    const options = { rxQueues: 2, mtu: 9000 };
    for (const port of far) await port.stop().then(() => port.start(options));
    const bond = await t.eal.bond(near, { mode: 'balance' });
    await bond.start(options);
    expect(near.map(({ mtu, config }) => [mtu, config.rxQueues])).toEqual([
      [9000, 2],
      [9000, 2],
    ]);
    const rule = 'ingress pattern eth / ipv4 / udp src is 7 / end actions drop / end';
    expect((await bond.flows.create(rule)).engine).toBe('software');

    const graph = t.graph({ rx: nodes.rx({ ports: [bond], next: 'tx' }), tx: nodes.tx() });
    await graph.start();
    const jumbo = Buffer.concat([udp(1), Buffer.alloc(8900, 5)]);
    far[0].send([udp(7), jumbo], { queue: 1 });
    far[1].send([udp(2)]);
    const back = [];
    await until(() => back.push(...far.flatMap((port) => port.receive())) === 2);
    expect(hex(back).sort()).toEqual(hex([jumbo, udp(2)]).sort());
  });

  test('members come and go under routed traffic, and no packet is lost', async () => {
    await t.init({ vdevs: range(3).map((n) => `net_null${n},no-rx=1`) });
    const ports = t.eal.ports;
    const bond = await t.eal.bond(ports.slice(0, 1), { mode: 'balance' });
    await bond.start();
    const routes = t.routes();
    routes.add('10.0.0.0/8', { port: bond, mac: '02:00:00:00:00:09' });
    const packets = [{ src: '10.1.0.0/16', dst: '10.2.0.0/16' }];
    const graph = t.graph({
      make: nodes.generator({ packets, rate: 200_000, next: 'route' }),
      route: nodes.route(routes, { next: 'tx' }),
      rx: nodes.rx({ ports: [bond], next: 'tx' }),
      tx: nodes.tx(),
    });
    await graph.start();
    for (let n = 1; n <= 9; n++) {
      const port = ports[n % 3];
      const before = port.stats().txPackets;
      await bond.add(port);
      await until(() => port.stats().txPackets > before);
      await bond.remove(bond.members[0]);
    }
    await graph.stop();
    const { received, dropped } = graph.stats();
    expect(dropped).toEqual({});
    expect(bond.stats().txPackets).toBe(received);
    expect(ports.reduce((sum, port) => sum + port.stats().txPackets, 0)).toBe(received);
  });
});

describe('a member', () => {
  test.each([true, false])('refuses direct use (started: %s)', async (started) => {
    const { bond, near } = await bonded({ mode: 'balance' });
    if (!started) await bond.stop();
    const [port] = near;
    const graph = (definition) => t.graph(definition).start();
    for (const use of [
      () => port.start(),
      () => port.stop(),
      () => port.close(),
      () => port.send([]),
      () => port.receive(),
      () => port.setMac('02:00:00:00:00:01'),
      () => port.setPromiscuous(true),
      () => port.resetStats(),
      () => port.flows.create('ingress pattern eth / end actions drop / end'),
      () => port.flows.isolate(true),
      () => t.routes().add('10.0.0.0/8', { port, mac: bond.mac }),
      () => graph({ rx: nodes.rx({ ports: [port], next: 'end' }), end: nodes.drop() }),
      () =>
        graph({ make: nodes.generator({ packets: [udp(1)], next: 'tx' }), tx: nodes.tx({ port }) }),
      () => t.eal.bond([port], { mode: 'lacp' }),
      () => bond.add(port),
    ]) {
      await expectDpdkError(use, 'EBUSY', /port 0 .* is a member of port 4 \(net_bonding0\)/);
    }
    expect([port.started, port.stats().txPackets]).toEqual([started, 0]);
  });

  test("has the bond's address, and its own again when it leaves", async () => {
    await t.init();
    const { near, far } = await cables(3);
    const macs = () => near.map(({ mac }) => mac);
    const own = macs();
    const bond = await t.eal.bond(near, { mode: 'balance' });
    expect([bond.mac, ...macs()]).toEqual(Array(4).fill(own[0]));
    bond.setMac('02:00:00:00:aa:01');
    await bond.remove(near[1]);
    expect(macs()).toEqual([bond.mac, own[1], bond.mac]);
    await bond.start();
    await bond.close();
    expect([macs(), bond.members, near[0].started]).toEqual([own, [], false]);

    await near[0].start();
    near[0].send(numbered(1));
    expect(far[0].receive()).toHaveLength(1);
  });
});

describe('a call that fails changes nothing', () => {
  test('eal.bond', async () => {
    await t.init();
    const { near } = await cables(2);
    const routes = t.routes();
    routes.add('10.0.0.0/8', { port: near[1], mac: near[1].mac });
    await expectDpdkError(() => t.eal.bond(near, { mode: 'lacp' }), 'EBUSY', /port 2 .* in use/);
    routes.close();
    await near[1].flows.create('ingress pattern eth / end actions drop / end');
    await expectDpdkError(() => t.eal.bond(near, { mode: 'lacp' }), 'EBUSY', /flow rules/);
    expect([t.eal.ports.length, near[0].started]).toEqual([4, true]);
  });

  test('add, remove and start', async () => {
    await t.init({ vdevs: ['net_ring0', 'net_null0,size=4000'] });
    const [ring, large] = t.eal.ports;
    const pool = new Mempool({ capacity: 4096 });
    const bond = await t.eal.bond([ring], { mode: 'balance' });
    await bond.start({ pool });
    await large.start({ rxDescriptors: 128 });
    const { mac } = large;
    await expectMisuse(() => bond.add(large), /pool.dataRoom must be at least 4000/);
    expect([bond.members, large.mac, large.config.rxDescriptors]).toEqual([[ring], mac, 128]);
    expect(large.receive({ max: 1 })).toHaveLength(1);

    await expectDpdkError(() => bond.remove(large), 'ENOENT', /not a member/);
    await expectDpdkError(() => bond.remove(ring), 'EBUSY', /last member/);
    await bond.stop();
    await bond.add(large);
    await expectMisuse(() => bond.start(), /pool.dataRoom/);
    expect([bond, ring, large].map(({ started }) => started)).toEqual([false, false, false]);
    await bond.start({ pool: new Mempool(bond.poolNeeds()) });
    expect(bond.receive({ max: 1 })[0]).toHaveLength(4000);
  });

  test('wrong arguments', async () => {
    const { bond, far } = await bonded({ mode: 'balance' });
    const make = (ports, options) => () => t.eal.bond(ports, options);
    await expectMisuse(make([], { mode: 'lacp' }), /ports/);
    await expectMisuse(make([far[0], far[0]], { mode: 'lacp' }), /twice/);
    await expectMisuse(make([bond], { mode: 'lacp' }), /ports\[0\] is a bond/);
    await expectMisuse(make(far, { mode: 'tlb' }), /mode must be/);
    await expectMisuse(make(far, { mode: 'active-backup', hash: 'l2' }), /hash is only for/);
    await expectMisuse(() => t.eal.addDevice('net_bonding1,mode=1'), /use eal.bond\(\)/);
    const lacp = await make(far, { mode: 'lacp' })();
    await expectMisuse(() => lacp.start({ rxQueues: 0 }), /at least 1 for LACP/);
  });
});

test('the Eal closes, or its thread ends, whatever a bond is doing', async () => {
  const rounds = await inProcess(async ({ Eal }) => {
    const { Worker } = require('node:worker_threads');
    const busy = async (dpdk) => {
      const eal = await dpdk.init({ memory: 128, vdevs: [0, 1, 2].map((n) => `net_ring${n}`) });
      const [a, b, c] = eal.ports;
      const bond = await eal.bond([a, b], { mode: 'lacp' });
      await bond.start();
      return {
        eal,
        calls: Promise.allSettled([bond.add(c), bond.remove(a), bond.stop(), c.close()]),
      };
    };
    let rounds = 0;
    for (; rounds < 3; rounds++) {
      const { eal, calls } = await busy(Eal);
      await Promise.all([eal.close(), calls]);
    }
    const source = `(${busy})(require('node-dpdk').Eal).then(() => require('node:worker_threads').parentPort.postMessage(0))`;
    const worker = new Worker(source, { eval: true });
    await require('node:events').once(worker, 'message');
    await worker.terminate();
    await (await busy(Eal)).eal.close();
    return rounds;
  });
  expect(rounds).toBe(3);
});

test('bond-members: without it, a bond is refused', async () => {
  const seen = await without('bond-members', async ({ Eal }) => {
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const { code } = await eal.bond(eal.ports, { mode: 'balance' }).catch((error) => error);
    await eal.ports[0].start();
    await eal.close();
    return code;
  });
  expect(seen).toBe('ENOTSUP');
});
