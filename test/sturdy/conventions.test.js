// The rules of "Conventions" in docs/getting-started.md, held against all that the package declares.
const dpdk = require('node-dpdk');
const { expectMisuse, failureOf } = require('../support/eal');
const { calls, members, uncommented } = require('./conventions/declarations');
const { RESOURCES } = require('./conventions/objects');
const { NOT_OURS_TO_CALL, keyOf, needsRoot, testConventions } = require('./conventions/rules');

const { t, make, testEach } = testConventions((id) => !needsRoot(id));

test('each export, and each member of a class or interface, has a doc comment', () => {
  expect(uncommented).toEqual([]);
});

test('all that can be closed, stopped or disposed of is among the resources', () => {
  const ends = /^(close|stop|destroy|\[(asyncD|d)ispose\])$/;
  const kinds = [...members].filter(
    ([kind, names]) => !NOT_OURS_TO_CALL.test(kind) && names.some((name) => ends.test(name)),
  );
  expect(kinds.map(([kind]) => kind).sort()).toEqual(Object.keys(RESOURCES).sort());
});

describe('a constructor that is not public says what to use', () => {
  const kinds = 'Eal Port Flows Flow FlowTable RcuReader Trace Capture RemoteCapture'.split(' ');
  const refusal = (kind) => new RegExp(`^${kind} has no public constructor: (use|get) `);

  testEach(kinds, async (kind) => {
    const object = await make(kind);
    await expectMisuse(() => new object.constructor(), refusal(kind));
    await object.close?.();
  });

  test.each(
    [dpdk.nodes.drop(), dpdk.Packet.from(Buffer.alloc(60))].map((each) => each.constructor),
  )('%p', (type) => expectMisuse(() => new type(), refusal(type.name)));

  test("FlowError's is that of DpdkError", () => {
    const error = new dpdk.FlowError('EINVAL', 'create', 'it is wrong', 'mend it');
    expect(error).toMatchObject({
      name: 'FlowError',
      code: 'EINVAL',
      operation: 'create',
      type: 'unspecified',
      item: undefined,
    });
    expect(error.message).toBe('it is wrong. Remedy: mend it');
    expect(new dpdk.FlowError()).toBeInstanceOf(dpdk.DpdkError);
  });
});

describe('a method of the control path refuses a forged object by name', () => {
  const kinds = `Eal Interrupt Mempool Rcu Port Flows Flow FlowTable FlowClassifier RouteTable Graph
    Loop InterfaceProxy RouteMirror Trace Capture RemoteCapture`.split(/\s+/);

  testEach(kinds, async (kind) => {
    const real = await make(kind);
    const prototype = Object.getPrototypeOf(real);
    const methods = members
      .get(kind)
      .filter((name) => calls.has(`${kind}#${name}`) && Object.hasOwn(prototype, keyOf(name)));
    expect(methods.length).toBeGreaterThan(0);
    for (const name of methods) {
      for (const forged of [Object.create(prototype), undefined]) {
        let returned = false;
        const error = await failureOf(() => {
          const result = prototype[keyOf(name)].call(forged);
          returned = true;
          return result;
        });
        expect([name, error.name, returned]).toEqual([
          name,
          'TypeError',
          calls.get(`${kind}#${name}`).promises,
        ]);
        expect(error.message).toMatch(
          new RegExp(`^the receiver of .* must be a real ${kind}, got`),
        );
      }
    }
    await real.close?.();
  });

  test.each([
    ['Port', (port) => dpdk.nodes.tx({ port })],
    ['Port', (port) => dpdk.capture(port)],
    ['Graph', (graph) => dpdk.trace(graph)],
    ['RouteTable', (routes) => dpdk.nodes.route(routes, { next: 'tx' })],
    ['Rcu', (rcu) => new dpdk.Hash({ capacity: 8, keySize: 4, rcu })],
  ])('and so does a call that takes a %s', (kind, call) =>
    expectMisuse(
      () => call(Object.create(dpdk[kind].prototype)),
      new RegExp(`must be a real ${kind}`),
    ),
  );
});

test.each([
  ['a proxy', (port) => new Proxy(port, {})],
  ['an heir', (port) => Object.create(port)],
])('%s of a port can be a next hop, and gives its statistics', async (_, wrap) => {
  const [port] = await t.ports(['net_null0']);
  const routes = new dpdk.RouteTable();
  routes.add('10.0.0.0/8', { port: wrap(port), mac: '02:00:00:00:00:01' });
  expect(routes.lookup('10.1.2.3').port.id).toBe(port.id);
  expect(wrap(port).stats()).toEqual(port.stats());
});

test('EBADF names the method that was called', async () => {
  await t.init();
  const [hash, ring, key] = [make('Hash'), make('Ring'), Buffer.alloc(4)];
  for (const each of [hash, ring]) each.close();
  for (const [object, operation, ...args] of [
    [hash, 'has', key],
    [hash, 'set', key, 1],
    [hash, 'add', key, 1],
    [ring, 'unsafeEnqueueZeroCopy', 1, () => 0],
    [ring, 'unsafeDequeueZeroCopy', 1, () => 0],
  ]) {
    expect(await failureOf(() => object[operation](...args))).toMatchObject({
      code: 'EBADF',
      operation,
    });
  }
});
