// port.flows as a JavaScript object: its arguments, listeners and classes.
const { once } = require('node:events');
const { Flow, Flows, FlowTable } = require('node-dpdk');
const { useEal } = require('../support/eal');
const { onPort } = require('./support');

const t = useEal();
let flows;
beforeEach(async () => {
  [{ flows }] = await t.ports(['net_ring0']);
});

test("createBulk's array may be reused at once", async () => {
  const batch = [onPort(1, 'drop'), onPort(2, 'drop')];
  const creating = flows.createBulk(batch);
  batch.length = 0;
  expect(await creating).toHaveLength(2);
});

test('flows still age after removeAllListeners', async () => {
  flows.on('lost', () => {}).removeAllListeners();
  expect(flows.listenerCount('lost')).toBe(0);
  const flow = await flows.create(onPort(1, 'age timeout 1'));
  expect((await once(flows, 'aged'))[0]).toBe(flow);
});

test('it iterates over a snapshot, and its classes are exported', async () => {
  const made = await flows.createBulk([onPort(1, 'drop'), onPort(2, 'drop')]);
  const iterator = flows[Symbol.iterator]();
  await made[0].destroy();
  expect([[...iterator].map(({ id }) => id), [...flows].map(({ id }) => id)]).toEqual([
    [0, 1],
    [1],
  ]);
  const table = await flows.createTable({ capacity: 1, patterns: [[]], actions: [[]] });
  expect([flows instanceof Flows, made[0] instanceof Flow, table instanceof FlowTable]).toEqual([
    true,
    true,
    true,
  ]);
  expect(() => new Flows()).toThrow('port.flows');
  expect(() => new FlowTable()).toThrow('createTable');
});
