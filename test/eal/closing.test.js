// The Eal closes its objects by what depends on what, in whichever order they were made.
const {
  DeferQueue,
  Graph,
  Hash,
  Mempool,
  PacketRing,
  Rcu,
  RouteTable,
  nodes,
} = require('node-dpdk');
const { checkLeaks, udp } = require('node-dpdk/testing');
const { useEal, until } = require('../support/eal');
const { useWorkers } = require('../support/threads');

const t = useEal();
const inWorker = useWorkers();
const MAC = '02:00:00:00:00:07';

test('users that are older than what they use', async () => {
  const eal = await t.init();
  const routes = new RouteTable();
  const graph = new Graph({
    make: nodes.generator({ packets: [udp()], rate: 10_000, next: 'end' }),
    end: nodes.drop(),
  });
  await graph.start();
  const [port] = await eal.addDevice('net_null0');
  const pool = new Mempool(port.poolNeeds());
  await port.start({ pool });
  routes.add('0.0.0.0/0', { port, mac: MAC });
  await graph.update({ end: nodes.route(routes, { next: 'tx' }), tx: nodes.tx() });
  await until(() => graph.stats().forwarded > 0);

  await eal.close();
  expect([graph, routes, port, pool].map(({ closed }) => closed)).toEqual(Array(4).fill(true));
});

test('work under way ends first, though it has yet to take what it needs', async () => {
  const eal = await t.init();
  const pool = new Mempool({ capacity: 8192 });
  const [port] = await eal.addDevice('net_null0');
  const routes = new RouteTable();
  const many = Array.from({ length: 20_000 }, (_, n) => ({
    prefix: `10.${n >> 8}.${n & 255}.0/24`,
    port,
    mac: MAC,
  }));
  const work = [port.start({ pool }), routes.load(many), eal.close()];
  expect((await Promise.allSettled(work)).map(({ status }) => status)).toEqual(
    Array(3).fill('fulfilled'),
  );
});

test("a defer queue's last callbacks find newer and older objects open", async () => {
  const eal = await t.init();
  const older = new Hash({ capacity: 8, keySize: 1 });
  const rcu = new Rcu();
  const sizes = [];
  const queue = new DeferQueue(rcu, {
    capacity: 8,
    triggerLimit: 8,
    free: () => sizes.push(older.size, newer.size),
  });
  const newer = new Hash({ capacity: 8, keySize: 1 }).set(Buffer.of(1), 1);
  queue.enqueue('value');
  await eal.close();
  expect(sizes).toEqual([0, 1]);
});

test('a ring that is older than the graph stays open until the graph has stopped', async () => {
  const eal = await t.init();
  const ring = new PacketRing({ capacity: 8 });
  const graph = new Graph({
    take: nodes.dequeue(ring, { next: 'end' }),
    end: nodes.drop(),
  });
  await graph.start();
  const ranAtEnd = ring.wait().then(() => graph.running);
  await eal.close();
  expect(await ranAtEnd).toBe(false);
});

test('a loop that a ring feeds ends before it can find anything closed', async () => {
  const [port] = await t.ports(['net_null0']);
  const routes = new RouteTable();
  const ring = new PacketRing({ capacity: 1024 });
  const [later] = await t.eal.addDevice('net_null1');
  await later.start();
  let turns = 0;
  const loop = (async () => {
    for await (const frame of ring) {
      ring.send([frame]);
      routes.lookup('10.0.0.1');
      for (const each of [port, later]) each.send([frame]);
      turns++;
    }
  })();
  ring.send([udp()]);
  await until(() => turns > 0);
  await t.eal.close();
  await expect(loop).resolves.toBeUndefined();
});

test('a start that waits behind a flow call still finds its pool', async () => {
  const eal = await t.init();
  const pool = new Mempool({ capacity: 8192 });
  const [port] = await eal.addDevice('net_null0');
  const rule = 'ingress pattern eth / end actions drop / end';
  const work = [port.flows.create(rule), port.start({ pool }), eal.close()];
  expect((await Promise.allSettled(work)).map(({ status }) => status)).toEqual(
    Array(3).fill('fulfilled'),
  );
});

test('a worker may let go of a route table at any moment of the close', async () => {
  const holder = inWorker(async ({ RouteTable }, _, port) => {
    for (;;) {
      const { clone, micros } = await new Promise((resolve) => port.once('message', resolve));
      const routes = RouteTable.from(clone);
      port.postMessage('has it');
      for (const end = performance.now() + micros / 1000; performance.now() < end;);
      routes.close();
    }
  });
  for (let round = 0; round < 60; round++) {
    const eal = await t.init({ vdevs: ['net_null0'] });
    const [port, routes] = [eal.port(0), new RouteTable()];
    routes.add('::/0', { port, mac: MAC });
    holder.worker.postMessage({ clone: routes, micros: 25 * round });
    await holder.next();
    await eal.close();
    expect(port.closed).toBe(true);
  }
});

test('checkLeaks ends a table that is in the way, and no ring', async () => {
  const [port] = await t.ports(['net_null0']);
  const routes = new RouteTable();
  routes.add('::/0', { port, mac: MAC });
  routes.share();
  const ring = new PacketRing({ capacity: 8 });
  const copy = PacketRing.from(ring);
  ring.close();
  await checkLeaks(t.eal);
  expect([port.closed, copy.closed]).toEqual([true, false]);
});
