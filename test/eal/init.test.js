const { Eal, DpdkError, Graph, Mempool, Port, RouteTable, nodes } = require('node-dpdk');
const { expectDpdkError, expectMisuse, failureOf, until, useEal } = require('../support/eal');

const t = useEal();

test('starts with no options, devices or privileges', async () => {
  const eal = await t.init();
  expect(eal.ports).toEqual([]);
  expect(eal.info.version).toMatch(/^\d\d\.\d\d\.\d+$/);
  expect(eal.info.cyclesPerSecond).toBeGreaterThan(1e6);
});

test('numbers ports in the order of the devices and finds them by id or name', async () => {
  const eal = await t.init({ vdevs: ['net_ring0', 'net_null0'] });
  expect(eal.ports.map((port) => [port.id, port.name])).toEqual([
    [0, 'net_ring0'],
    [1, 'net_null0'],
  ]);
  expect(eal.port('net_null0')).toBe(eal.port(1));
  await expectDpdkError(() => eal.port(2), 'ENODEV', /no port 2.*0 \(net_ring0\), 1 \(net_null0\)/);
});

test('says why there are no ports', async () => {
  const eal = await t.init();
  await expectDpdkError(() => eal.port(0), 'ENODEV', /no ports found: no virtual device.*NIC/);
});

test('close takes everything with it, and init works again', async () => {
  for (let round = 0; round < 3; round++) {
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const [port] = eal.ports;
    const pool = new Mempool({ capacity: 1024 });
    await port.start({ pool });
    const routes = new RouteTable();
    routes.add('0.0.0.0/0', { port, mac: '02:00:00:00:00:01' });
    const graph = new Graph({
      rx: nodes.rx({ ports: [port], next: 'route' }),
      route: nodes.route(routes, { next: 'tx' }),
      tx: nodes.tx(),
    });
    await graph.start();
    await Promise.all([eal.close(), eal.close()]);

    expect([eal, port, pool, routes, graph].map((object) => object.closed)).toEqual(
      Array(5).fill(true),
    );
    expect([port.id, eal.ports, eal.pools]).toEqual([0, [], []]);
    for (const use of [
      () => eal.addDevice('net_null1'),
      () => eal.port(0),
      () => port.start(),
      () => port.stats(),
      () => port.receive(),
      () => pool.available,
      () => routes.lookup('10.0.0.1'),
      () => graph.start(),
    ]) {
      await expectDpdkError(use, 'EBADF', /is closed/);
    }
  }
});

test('close waits for work that nobody awaited', async () => {
  const eal = await Eal.init({ vdevs: ['net_null0'] });
  const [port] = eal.ports;
  await port.start();
  const graph = new Graph({ rx: nodes.rx({ ports: [port], next: 'end' }), end: nodes.drop() });
  const routes = new RouteTable();
  const pending = [
    graph.start(),
    routes.load([{ prefix: '10.0.0.0/8', port, mac: '02:00:00:00:00:01' }]),
    eal.addDevice('net_null1'),
    eal.close(),
  ];
  expect((await t.init({ vdevs: ['net_null1'] })).ports.map((p) => p.id)).toEqual([0]);
  await Promise.all(pending);
  expect([graph.running, routes.closed]).toEqual([false, true]);
});

test('objects of a closed Eal cannot reach those of the next', async () => {
  const first = await Eal.init({ vdevs: ['net_null0'] });
  const [stale] = first.ports;
  await first.close();
  await t.ports(['net_null0']);
  await stale.close();
  await first.close();
  const hop = { port: stale, mac: '02:00:00:00:00:01' };
  await expectDpdkError(() => t.routes().add('10.0.0.0/8', hop), 'EBADF', /port 0 .* is closed/);
  expect(t.eal.port(0).receive({ max: 1 })).toHaveLength(1);
});

test('refuses a second Eal while one is open, and leaves the first alone', async () => {
  const eal = await t.init({ vdevs: ['net_null0'] });
  await expectDpdkError(() => Eal.init(), 'EALREADY', /already open/);
  await eal.port(0).start();
});

test('nothing can be made without an Eal', async () => {
  await expectDpdkError(() => new RouteTable(), 'EBADF', /no Eal is open/);
  await expectDpdkError(() => new Mempool({ capacity: 8 }), 'EBADF', /no Eal is open/);
  await expectMisuse(() => new Eal(), /Eal.init/);
  await expectMisuse(() => new Port(), /eal.ports/);
});

test('one failing device fails the whole init, and none stays behind', async () => {
  const error = await failureOf(() => Eal.init({ vdevs: ['net_null0', 'net_nonesuch0'] }));
  expect(error).toBeInstanceOf(DpdkError);
  expect(error).toMatchObject({ code: 'ENODEV', message: expect.stringMatching(/net_nonesuch0/) });
  expect((await t.init({ vdevs: ['net_null0'] })).ports).toHaveLength(1);
});

test('refuses options that only the first start of DPDK can take', async () => {
  await (await Eal.init()).close();
  const argv = ['--force-max-simd-bitwidth=64'];
  await expectDpdkError(() => Eal.init(argv), 'EALREADY', /once per process.*simd-bitwidth=64/);
});

test.each([
  [{ vdev: [] }, /unknown key 'vdev'; known: vdevs/],
  [{ vdevs: 'net_null0' }, /vdevs must be an array, got 'net_null0'/],
  [{ vdevs: [7] }, /vdevs\[0\] must be a string, got 7/],
  [{ memory: 1 }, /memory must be an integer from 16 .*got 1/],
  [{ hugepages: 'yes' }, /hugepages must be a boolean/],
  [{ logLevel: 'loud' }, /logLevel must be one of/],
  [{ pci: ['eth0'] }, /an address such as 0000:03:00.0/],
  [null, /options must be an object, got null/],
])('refuses the options %j', (options, message) => expectMisuse(() => Eal.init(options), message));

test('names a PCI address that has no device', () =>
  expectDpdkError(
    () => Eal.init({ pci: ['fffe:fe:1e.6'] }),
    'ENODEV',
    /no PCI device at fffe:fe:1e.6/,
  ));

describe('hot-plug', () => {
  test('adds and removes devices, and reuses their ids and names', async () => {
    const eal = await t.init({ vdevs: ['net_null0'] });
    for (let round = 0; round < 40; round++) {
      const [port] = await eal.addDevice('net_ring0');
      expect([port.id, eal.ports.length]).toEqual([1, 2]);
      await port.start();
      await port.close();
    }
    expect([eal.ports.length, eal.pools.length]).toEqual([1, 0]);
  });

  test('refuses a name in use, a device with no port, and a 33rd port', async () => {
    const eal = await t.init({ vdevs: ['net_null0'] });
    await expectDpdkError(() => eal.addDevice('net_null0,size=99'), 'EEXIST', /is port 0 already/);
    await expectDpdkError(() => eal.addDevice('crypto_null0'), 'ENODEV', /crypto_null0/);
    for (let n = 1; n < 32; n++) await eal.addDevice(`net_null${n}`);
    await expectDpdkError(() => eal.addDevice('net_null32'), 'ENOSPC', /allows 32 ports/);
  });
});

describe('log', () => {
  async function linesAt(logLevel) {
    const eal = await t.init({ vdevs: ['net_null0'], logLevel });
    const lines = [];
    eal.on('log', (line) => lines.push(line));
    await failureOf(() => eal.addDevice('net_nonesuch0'));
    await until(() => lines.some(({ message }) => message.includes('net_nonesuch0')));
    return lines;
  }

  test('arrives as events, those from init included', async () => {
    expect(await linesAt('info')).toContainEqual({
      level: 'info',
      message: expect.stringMatching(/net_null0$/),
    });
  });

  test('keeps to the level', async () => {
    expect(new Set((await linesAt('error')).map(({ level }) => level))).toEqual(new Set(['error']));
  });
});
