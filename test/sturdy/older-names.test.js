// Every deprecated name works as it did, beside the one that is preferred.
const { DeferQueue, FlowClassifier, Mempool, Rcu, RouteTable } = require('node-dpdk');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');

const t = useEal();
beforeEach(() => t.init());

const deferQueue = (options, rcu = new Rcu()) => new DeferQueue(rcu, { free() {}, ...options });

describe.each([
  ['Mempool', 'capacity', 'size', (options) => new Mempool(options)],
  ['DeferQueue', 'capacity', 'size', deferQueue],
  ['RouteTable', 'initialCapacity', 'capacity', (options) => new RouteTable(options)],
  ['FlowClassifier', 'buildTimeout', 'maxBuildSeconds', (options) => new FlowClassifier(options)],
])('%s has %s for %s', (_, preferred, older, make) => {
  test('given both, the preferred one counts', () =>
    expectMisuse(() => make({ [preferred]: -1, [older]: 8 }), new RegExp(`^${preferred} must be`)));

  test.each([preferred, older])('an error about %s uses that name', (name) =>
    expectMisuse(() => make({ [name]: -1 }), new RegExp(`^${name} must be`)),
  );
});

test.each(['capacity', 'size'])('%s is how many mbufs a pool has', (name) => {
  expect(new Mempool({ [name]: 100 })).toMatchObject({ capacity: 100, size: 100, available: 100 });
});

test("a pool's settings and a port's needs can be copied with another size", async () => {
  const [port] = await t.eal.addDevice('net_null0');
  const pool = new Mempool({ ...port.poolNeeds(), capacity: 9000 });
  const copies = [{}, { size: 4000 }, { capacity: 5000 }].map(
    (more) => new Mempool({ ...pool, ...more }),
  );
  expect(copies.map(({ available }) => available)).toEqual([9000, 4000, 5000]);
});

test.each(['capacity', 'size'])('%s is how many values a defer queue holds', async (name) => {
  const rcu = new Rcu();
  const reader = rcu.register();
  reader.online();
  const queue = deferQueue({ [name]: 2 }, rcu);
  for (const value of [1, 2]) queue.enqueue(value);
  await expectDpdkError(() => queue.enqueue(3), 'ENOSPC', /all 2 values/);
  expect(queue).toMatchObject({ capacity: 2, size: 2, count: 2, pending: 2 });
  reader.close();
});

test('capacity makes the room in a route table that initialCapacity does', async () => {
  const [port] = await t.eal.addDevice('net_null0');
  const memory = (options) => {
    const routes = new RouteTable(options);
    routes.add('10.0.0.0/8', { port, mac: '02:00:00:00:00:01' });
    return routes.stats().memory;
  };
  expect(memory({ capacity: 100_000 })).toBe(memory({ initialCapacity: 100_000 }));
  expect(memory({ capacity: 100_000 })).toBeGreaterThan(memory({}));
});
