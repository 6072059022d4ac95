// Pools and the Tx rings that hold their mbufs. A net_ring that nobody reads keeps 1,023 of them.
const { Mempool, PacketRing, nodes } = require('node-dpdk');
const { totalDropped, until, useEal } = require('../support/eal');
const { hex, numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const { useScripts } = require('../support/scripts');
const { allocate, dealTo, generate } = require('./fan-out');

const t = useEal();
const scripts = useScripts(t);
const HELD = 1023;

const rings = (count) => Array.from({ length: count }, (_, n) => `net_ring${n}`);
const poolNamed = (name) => t.eal.pools.find((pool) => pool.name === name);

describe('a default pool grows to fill every Tx ring', () => {
  test.each([
    ['make', (count) => generate(count)],
    ['scripts', (count) => allocate(scripts, count)],
  ])('that of %s', async (name, source) => {
    const ports = await t.ports(rings(9));
    const count = ports.length * HELD;
    const graph = t.graph({ make: source(count), ...dealTo(scripts, ports) });
    await graph.start();
    await until(() => graph.stats().forwarded === count);
    await graph.stop();
    expect(totalDropped(graph.stats())).toBe(0);

    const pool = poolNamed(name);
    expect(pool).toMatchObject({ inUse: count, size: pool.capacity });
    expect(pool.capacity).toBeLessThan(count * 2);
    for (const port of ports) expect(port.receive({ max: 2000 })).toHaveLength(HELD);
    expect(pool.available).toBe(pool.capacity);
  });

  test('that of a port, for ports that come after the graph has started', async () => {
    const [input] = await t.ports(['net_null0']);
    const { pool } = input.config;
    const ids = [1, 2, 3, 4, 5, 6].map((id) => ({ id }));
    const graph = t.graph({
      rx: nodes.rx({ ports: [input], next: 'deal' }),
      ...dealTo(scripts, ids),
    });
    await graph.start();
    await until(() => graph.stats().dropped.noTxQueue > 10_000);
    expect(pool.capacity).toBe(input.poolNeeds().size);

    for (const name of rings(ids.length)) await (await t.eal.addDevice(name))[0].start();
    await until(() => graph.stats().forwarded === ids.length * HELD);
    const { received } = graph.stats();
    await until(() => graph.stats().received > received);
    await graph.stop();

    // The pool outlives its port for as long as the other ports have its mbufs.
    await input.close();
    expect(pool.inUse).toBe(ids.length * HELD);
    for (const port of t.eal.ports) await port.close();
    expect(t.eal.pools).toEqual([]);
  });
});

test('a default pool does not grow for a packet ring, so that its generator pauses', async () => {
  await t.ports(['net_null0']);
  const ring = new PacketRing({ capacity: 8192 });
  const graph = t.graph({ make: generate(10_000), deal: nodes.enqueue(ring) });
  await graph.start();
  await until(() => ring.count === poolNamed('make').capacity);
  expect(ring.count).toBe(3072);
  await graph.stop();
  ring.close();
});

test('a grown pool that is closed early is freed when its mbufs are back', async () => {
  // There is no room for two such pools.
  await t.init({ memory: 24, vdevs: rings(5) });
  const { ports } = t.eal;
  const pool = new Mempool({ capacity: 8 });
  for (const port of ports) await port.start({ pool });
  for (let round = 0; round < 3; round++) {
    const count = ports.length * HELD;
    const deal = dealTo(scripts, ports, { pool });
    const graph = t.graph({ make: generate(count), ...deal });
    await graph.start();
    await until(() => graph.stats().forwarded === count);
    await graph.close();
    poolNamed('make').close();
    for (const port of ports) {
      expect(hex(port.receive({ max: 2000 }))).toEqual(Array(HELD).fill(hex(numbered(1))[0]));
    }
  }
});

describe('a warning names the pool, what holds its mbufs and the size needed', () => {
  async function starve(
    { Eal, Graph, Mempool, RouteTable, nodes },
    { memory, capacity, ballast = 8 },
  ) {
    const { once } = require('node:events');
    const eal = await Eal.init({ memory, vdevs: [0, 1, 2, 3, 4, 5].map((n) => `net_ring${n}`) });
    const tiny = new Mempool({ capacity: ballast });
    for (const port of eal.ports) await port.start({ pool: tiny });
    const pool = capacity && new Mempool({ capacity, name: 'mine' });
    const routes = new RouteTable();
    for (const port of eal.ports) routes.add(`10.0.0.${port.id}/32`, { port, mac: port.mac });
    const packets = eal.ports.map(({ id }) => ({ src: '10.1.0.1', dst: `10.0.0.${id}` }));
    const graph = new Graph({
      make: nodes.generator({ packets, pool, next: 'route' }),
      route: nodes.route(routes, { next: 'tx' }),
      tx: nodes.tx(),
    });
    const warned = once(process, 'warning');
    await graph.start();
    const [{ name, code, message, detail }] = await warned;
    await eal.close();
    return { name, code, message, detail };
  }
  const warningOf = (input) => inProcess(starve, input, { flags: ['--no-warnings'] });

  test("for a pool of the user's", async () => {
    expect(await warningOf({ capacity: 2000 })).toEqual({
      name: 'DpdkWarning',
      code: 'ENOBUFS',
      message: expect.stringMatching(
        /^pool 'mine' is too small: its 2000 mbufs .* 8192 .*1024 in the Tx rings of port 5 \(net_ring5\)/,
      ),
      detail: expect.stringContaining('a capacity of 8192'),
    });
  });

  test('for a default pool that finds no memory to grow in', async () => {
    expect(await warningOf({ memory: 16, ballast: 2000 })).toMatchObject({
      message: expect.stringMatching(/^pool 'make' is too small/),
      detail: expect.stringContaining("the EAL's memory"),
    });
  });
});
