const { Eal, Mempool, nodes } = require('node-dpdk');
const { expectDpdkError, expectMisuse, until, useEal } = require('../support/eal');
const { hex, numbered } = require('../support/frames');

const t = useEal();

test('counts the mbufs in use', async () => {
  const eal = await t.init({ vdevs: ['net_ring0'] });
  const pool = new Mempool({ capacity: 100, name: 'small' });
  expect(pool).toMatchObject({ capacity: 100, dataRoom: 2048, available: 100, inUse: 0 });
  await eal.port(0).start({ pool });
  eal.port(0).send(numbered(30));
  expect([pool.available, pool.inUse]).toEqual([70, 30]);
  eal.port(0).receive({ max: 10 });
  expect(pool.inUse).toBe(20);
  expect(eal.pools).toEqual([pool]);
});

test('running out is an error, and the pool recovers', async () => {
  const [port] = (await t.init({ vdevs: ['net_ring0'] })).ports;
  await port.start({ pool: new Mempool({ capacity: 40, name: 'tiny' }) });
  expect(port.send(numbered(50))).toBe(40);
  await expectDpdkError(() => port.send(numbered(1)), 'ENOBUFS', /pool 'tiny' has no free mbuf/);
  expect(port.receive()).toHaveLength(40);
  expect(port.send(numbered(1))).toBe(1);
});

test('cannot be closed while a port draws from it', async () => {
  const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
  const pool = new Mempool({ capacity: 512 });
  await port.start({ pool });
  await expectDpdkError(() => pool.close(), 'EBUSY', /in use by port 0 \(net_null0\)/);
  expect(port.receive({ max: 1 })).toHaveLength(1);

  await port.stop();
  await port.start({});
  pool.close();
  pool.close();
  await port.stop();
  await expectDpdkError(() => port.start({ pool }), 'EBADF', /is closed/);
});

test('mbufs that outlive their closed pool stay valid', async () => {
  const [port] = await t.ports(['net_ring0']);
  const pool = new Mempool({ capacity: 64 });
  const packets = numbered(20);
  const graph = t.graph({
    make: nodes.generator({ packets, count: 20, pool, next: 'tx' }),
    tx: nodes.tx({ port }),
  });
  await graph.start();
  await until(() => graph.stats().forwarded === 20);
  await expectDpdkError(() => pool.close(), 'EBUSY', /in use by graph node "make"/);
  await graph.stop();
  pool.close();
  new Mempool({ capacity: 64 });
  expect(hex(port.receive())).toEqual(hex(packets));
});

test('closing a pool makes room for the next', async () => {
  await t.init({ memory: 64, hugepages: false });
  for (let round = 0; round < 5; round++) {
    const pool = new Mempool({ capacity: 16384 });
    await expectDpdkError(() => new Mempool({ capacity: 16384 }), 'ENOMEM', /needs \d+ MB/);
    pool[Symbol.dispose]();
  }
});

test("a pool beyond DPDK's heap is refused", async () => {
  await t.init();
  await expectDpdkError(
    () => new Mempool({ capacity: 2 ** 20, dataRoom: 65407 }),
    'ENOMEM',
    /1048576 mbufs/,
  );
});

test('a pool that was left open does not count against the next Eal', async () => {
  for (let round = 0; round < 3; round++) {
    const eal = await Eal.init({ memory: 64, hugepages: false });
    expect(new Mempool({ capacity: 16384 }).available).toBe(16384);
    await eal.close();
  }
});

test.each([
  [{}, /capacity or size must be an integer from 1 to 16777216, got undefined/],
  [{ capacity: 0 }, /capacity must be/],
  [{ capacity: 1.5 }, /capacity must be/],
  [{ capacity: 8, dataRoom: 65408 }, /dataRoom must be an integer from 64 to 65407/],
  [{ capacity: 30, cacheSize: 21 }, /cacheSize must be an integer from 0 to 20/],
  [{ capacity: 8, count: 1 }, /unknown key 'count'/],
])('refuses %j', (options, message) => expectMisuse(() => new Mempool(options), message));
