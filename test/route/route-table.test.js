const fc = require('fast-check');
const { isIP } = require('node:net');
const { RouteTable, nodes } = require('node-dpdk');
const { expectDpdkError, expectMisuse, useEal } = require('../support/eal');
const { address } = require('../support/frames');
const { format, near, prefixNear } = require('../support/prefixes');
const { seeded } = require('../support/random');
const { RouteModel } = require('../support/route-model');

const t = useEal();
const macOf = (n) => (0x020000000000 + n).toString(16).padStart(12, '0').match(/../g).join(':');
const dotted = (n) => [n >>> 24, (n >> 16) & 255, (n >> 8) & 255, n & 255].join('.');
let port, other, hop;

beforeEach(async () => {
  [port, other] = (await t.init({ vdevs: ['net_null0', 'net_null1'] })).ports;
  hop = { port, mac: macOf(1) };
});

test('finds the longest match, from default to host routes', () => {
  const routes = t.routes();
  expect(routes.lookup('10.1.2.3')).toBeUndefined();
  const prefixes = [
    '0.0.0.0/0',
    '10.0.0.0/8',
    '10.1.2.3/32',
    '::/0',
    '2001:db8::/32',
    '2001:db8::1/128',
  ];
  for (const prefix of prefixes.toReversed()) routes.add(prefix, hop);
  const addresses = [
    '11.0.0.0',
    '10.1.2.4',
    '10.1.2.3',
    '2001:db9::',
    '2001:DB8:0::2',
    '2001:db8::1',
  ];
  expect(addresses.map((text) => routes.lookup(text).prefix)).toEqual(prefixes);
  expect([...routes].map((route) => route.prefix)).toEqual(prefixes);
  expect(routes.stats()).toMatchObject({ ipv4: 3, ipv6: 3 });
});

test('adds, replaces and deletes', async () => {
  const routes = t.routes();
  routes.add('10.9.9.9/8', hop);
  routes.add('10.0.0.1', hop);
  routes.replace('10.0.0.0/8', { port: other, mac: macOf(2) });
  routes.add('10.0.0.1/32', { port, mac: macOf(3) });
  await expectDpdkError(
    () => routes.replace('10.0.0.0/9', hop),
    'ENOENT',
    /no route for 10.0.0.0\/9/,
  );
  expect([...routes].map((route) => [route.prefix, route.port.id, route.mac])).toEqual([
    ['10.0.0.0/8', 1, macOf(2)],
    ['10.0.0.1/32', 0, macOf(3)],
  ]);
  expect(['10.0.0.1', '10.0.0.1', '::/0'].map((prefix) => routes.delete(prefix))).toEqual([
    true,
    false,
    false,
  ]);
  expect([routes.size, routes.lookup('10.0.0.1').port]).toEqual([1, other]);
});

test.each([
  ['IPv4', ['10.0.0.0', '10.0.1.255', '0.0.0.0', '255.255.255.255']],
  ['IPv6', ['2001:db8::', '2001:db8:0:ff::ffff', '::', Array(8).fill('ffff').join(':')]],
])('%s agrees with a model through random changes', (family, anchors) => {
  const random = seeded(family);
  const [routes, model, added] = [t.routes(), new RouteModel(), []];
  for (let step = 0; step < 6000; step++) {
    // The table fills and empties in waves.
    if (added.length > 0 && random.below(10) < (step % 2000 < 1000 ? 2 : 8)) {
      const [prefix] = added.splice(random.below(added.length), 1);
      expect(routes.delete(prefix)).toBe(model.delete(prefix));
    } else {
      const next = { port, mac: macOf(random.below(3)) };
      added.push(prefixNear(random, anchors));
      routes.add(added.at(-1), next);
      model.set(added.at(-1), next);
    }
    for (let probe = 0; probe < 4; probe++) {
      const bytes = near(random, anchors);
      const [got, want] = [routes.lookup(format(bytes)), model.match(bytes)];
      if (`${got?.mac}/${got?.prefix.split('/')[1]}` !== `${want?.mac}/${want?.length}`) {
        throw new Error(`step ${step}: ${format(bytes)} gave ${got?.prefix} via ${got?.mac}`);
      }
    }
  }
  expect([routes.size, [...routes].length]).toEqual([model.routes.size, model.routes.size]);
});

test.each([
  ['0.0.0.0/0', '0.0.0.0/1', '128.0.0.0/1', '1.1.1.1'],
  ['128.0.0.0/1', '128.0.0.0/2', '192.0.0.0/2', '130.1.1.1'],
  ['::/0', '::/1', '8000::/1', '2001:db8::1'],
])('%s does not overwrite %s and %s, which fill it', (whole, low, high, probe) => {
  const routes = t.routes();
  for (const half of [low, high]) routes.add(half, hop);
  routes.add(whole, { port, mac: macOf(2) });
  expect(routes.lookup(probe)).toMatchObject({ prefix: low, mac: hop.mac });
  routes.delete(whole);
  expect(routes.lookup(probe)).toMatchObject({ prefix: low, mac: hop.mac });
});

test('endless churn of long prefixes neither fills nor grows the table', () => {
  const routes = t.routes();
  routes.add('10.0.0.0/8', hop);
  routes.add('2001:db8::/32', hop);
  const { memory } = routes.stats();
  for (let n = 0; n < 30_000; n++) {
    for (const prefix of [
      `${dotted(0x0a000001 + n * 256)}/32`,
      `2001:db8:${n.toString(16)}::1/128`,
    ]) {
      routes.add(prefix, n % 2 ? hop : { port, mac: macOf(n) });
      routes.delete(prefix);
    }
  }
  expect(routes.stats()).toMatchObject({ ipv4: 1, ipv6: 1, memory });
});

test.each([
  ['IPv4', (n) => `${dotted(0x0a000000 + n * 256)}/24`],
  ['IPv6', (n) => `2a${(n >> 8).toString(16).padStart(2, '0')}:${(n & 255).toString(16)}00::/24`],
])('filling with %s routes and emptying, again and again, uses up nothing', (_, prefixOf) => {
  const routes = t.routes();
  const prefixes = Array.from({ length: 4000 }, (_, n) => prefixOf(n));
  for (let round = 0; round < 20; round++) {
    for (const prefix of prefixes) routes.add(prefix, hop);
    expect([...routes]).toHaveLength(prefixes.length);
    expect(prefixes.every((prefix) => routes.delete(prefix))).toBe(true);
  }
});

test('grows past 16-bit next hops and groups, one route at a time', () => {
  const routes = t.routes();
  const hosts = Array.from({ length: 40_000 }, (_, n) => dotted(0x0a000001 + n * 256));
  hosts.forEach((host, n) => routes.add(host, { port, mac: macOf(n) }));
  expect(hosts.filter((host, n) => routes.lookup(host).mac !== macOf(n))).toEqual([]);
});

test.each([
  ['IPv4', (n) => dotted(0x0a000001 + n * 256)],
  ['IPv6', (n) => `2001:db8:${n.toString(16)}::/56`],
])('capacity spares %s routes any rebuild', (_, prefixOf) => {
  const routes = t.routes({ initialCapacity: 20_000 });
  routes.add(prefixOf(0), hop);
  const { memory } = routes.stats();
  for (let n = 1; n < 20_000; n++) routes.add(prefixOf(n), hop);
  expect(routes.stats().memory).toBe(memory);
});

describe('load', () => {
  const many = (...prefixes) => prefixes.map((prefix, n) => ({ prefix, port, mac: macOf(n) }));
  const listed = (routes) => [...routes].map(({ prefix, mac }) => `${prefix} ${mac.at(-1)}`);

  test('merges with the table, the last word winning, or replaces it', async () => {
    const routes = t.routes();
    await routes.load(many('1.0.0.0/8', '2.0.0.0/8', '::/0'));
    await routes.load(many('2.0.0.0/8', '3.0.0.0/8', '3.3.0.0/8').values());
    expect(listed(routes)).toEqual(['1.0.0.0/8 0', '2.0.0.0/8 0', '3.0.0.0/8 2', '::/0 2']);
    await routes.load(many('4.0.0.0/8'), { replace: true });
    expect(listed(routes)).toEqual(['4.0.0.0/8 0']);
  });

  test('changes nothing when one route is bad or the table would overflow', async () => {
    const routes = t.routes({ maxRoutes: 2 });
    routes.add('9.0.0.0/8', hop);
    await expectMisuse(
      () => routes.load(many('1.0.0.0/8', '1.0.0.0/33')),
      /routes\[1\]: prefix must be/,
    );
    await expectMisuse(() => routes.load([{ prefix: '::/0', port }]), /routes\[0\]: mac must be/);
    await expectMisuse(() => routes.load('1.0.0.0/8'), /routes must be an iterable/);
    await expectDpdkError(
      () => routes.load(many('1.0.0.0/8', '::/0')),
      'ENOSPC',
      /at most 2 routes/,
    );
    expect(listed(routes)).toEqual(['9.0.0.0/8 1']);

    routes.add('::/0', hop);
    routes.add('::/0', hop);
    await expectDpdkError(() => routes.add('::/1', hop), 'ENOSPC', /raise maxRoutes/);
  });

  test('refuses routes that need more groups than a table holds', async () => {
    const hosts = Array.from({ length: 200_000 }, (_, n) => ({
      prefix: `${(0x2000 + (n >> 16)).toString(16)}:${(n & 0xffff).toString(16)}::1`,
      ...hop,
    }));
    await expectDpdkError(() => t.routes().load(hosts), 'ENOSPC', /table holds 2097152/);
  });

  test('refuses other changes meanwhile, while lookups see the old table', async () => {
    const routes = t.routes();
    const loading = routes.load(many('1.0.0.0/8'));
    expect(routes.lookup('1.1.1.1')).toBeUndefined();
    expect(() => routes.add('2.0.0.0/8', hop)).toThrow(/is loading/);
    expect(() => routes.close()).toThrow(/is loading/);
    await loading;
    routes.add('2.0.0.0/8', hop);
    expect(routes.size).toBe(2);
  });
});

test('keeps its ports open, and is kept open by a graph', async () => {
  const routes = t.routes();
  routes.add('::/0', { port: other, mac: hop.mac });
  await expectDpdkError(() => other.close(), 'EBUSY', /in use by a route table/);
  routes.replace('::/0', hop);
  await other.close();

  await port.start();
  const graph = t.graph({
    rx: nodes.rx({ ports: [port], next: 'router' }),
    router: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });
  await graph.start();
  await expectDpdkError(() => routes.close(), 'EBUSY', /in use by graph node "router"/);
  await graph.stop();
  routes[Symbol.dispose]();
  await expectDpdkError(() => graph.start(), 'EBADF', /route table is closed/);
});

describe('bad input', () => {
  test.each(
    [
      '10.0.0/8',
      '10.0.0.256',
      '010.0.0.1',
      '10.0.0.0/',
      '10.0.0.0/-1',
      '10.0.0.0/8/8',
      ' 10.0.0.0/8',
    ].concat(['::/129', '1::2::3', 'fe80::1%eth0', 'default', '', 167772160, undefined]),
  )('refuses the prefix %j', (prefix) =>
    expectMisuse(() => t.routes().add(prefix, hop), /prefix must be an IP address or prefix/),
  );

  test('refuses wrong next hops, addresses and sizes', async () => {
    const routes = t.routes();
    await expectMisuse(() => routes.add('::/0'), /nextHop must be an object/);
    await expectMisuse(() => routes.add('::/0', { port: 0, mac: hop.mac }), /port must be a Port/);
    await expectMisuse(() => routes.add('::/0', { ...hop, via: '::1' }), /unknown key 'via'/);
    await expectMisuse(
      () => routes.lookup('10.0.0.0/8'),
      /address must be an IPv4 or IPv6 address/,
    );
    await expectMisuse(() => new RouteTable({ maxRoutes: 2 ** 22 + 1 }), /from 1 to 4194304/);
    expect(routes.size).toBe(0);
  });

  test('reads exactly the addresses that Node does', () => {
    const routes = t.routes();
    const group = fc.constantFrom('1', 'aB', '0', 'ffff', '7', '', '', '12345', 'g', '1.2.3.4');
    const groups = fc.array(group, { maxLength: 9 }).map((all) => all.join(':'));
    const text = fc.oneof(fc.ipV4(), fc.ipV6(), groups, fc.stringMatching(/^[0-9af:.]{1,12}$/));
    const canonical = (ip) =>
      ip.includes(':') ? address(new URL(`http://[${ip}]`).hostname.slice(1, -1)) : ip;
    const roundTrip = (ip) => {
      if (!isIP(ip)) return expect(() => routes.add(ip, hop)).toThrow(RangeError);
      routes.add(ip, hop);
      expect(canonical(routes.lookup(ip).prefix.split('/')[0])).toEqual(canonical(ip));
    };
    fc.assert(fc.property(text, roundTrip), { seed: 1, numRuns: 2000 });
  });
});
