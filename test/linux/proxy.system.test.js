const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('./in-namespace');

describeAsRoot('an interface proxy', () => {
  const inLab = useLab();

  test('makes a TAP like its port, and deletes it on unbind and on close', async () => {
    const seen = await inLab(async ({ InterfaceProxy, open, ipJson, record, line }) => {
      const { ports } = await open(2, { mtu: 1400 });
      const names = () => ipJson('link').map((link) => link.ifname);
      const proxy = new InterfaceProxy();
      const events = record(proxy);
      await proxy.create(ports[0]);
      await proxy.create(ports[1], { name: 'wan' });
      const [made] = ipJson('-d link show dpdk0');
      const link = await proxy.link(ports[0]);
      await proxy.unbind(ports[0]);
      const left = names();
      const lines = (await events()).map(line);
      await proxy.close();
      return { macs: ports.map((port) => port.mac), made, link, lines, left, closed: names() };
    });
    const [mac, otherMac] = seen.macs;
    expect(seen.made).toMatchObject({ address: mac, mtu: 1400, linkinfo: { info_kind: 'tun' } });
    const index = seen.made.ifindex;
    expect(seen.link).toEqual({ name: 'dpdk0', index, up: false, carrier: false, mac, mtu: 1400 });
    expect(seen.lines).toEqual([
      ...['0 link dpdk0 down', `0 mac ${mac}`, '0 mtu 1400', '0 ready'],
      ...['1 link wan down', `1 mac ${otherMac}`, '1 mtu 1400', '1 ready'],
      '0 unbound',
    ]);
    expect([seen.left, seen.closed]).toEqual([['lo', 'wan'], ['lo']]);
  });

  test('dumps links, addresses, routes and neighbours for each port as it is bound', async () => {
    const seen = await inLab(async ({ InterfaceProxy, open, ip, record }) => {
      ip(
        'link add wire address 02:00:00:00:00:07 up type veth peer name far',
        'link set far up',
        'address add 10.0.0.1/24 dev wire',
        'address add 10.9.0.1/24 dev far',
        'address add fd00::1/64 dev wire nodad',
        'route add 10.1.0.0/16 via 10.0.0.2 metric 7 mtu 1300 proto bird src 10.0.0.1',
        'neighbour add fd00::2 lladdr 02:00:00:00:00:02 dev wire',
      );
      const { ports } = await open(3);
      const proxy = new InterfaceProxy();
      const events = record(proxy);
      await proxy.bind(ports.slice(0, 2), 'wire');
      await proxy.bind(ports[2], 'wire');
      const all = await events();
      const routes = await proxy.routes(ports[2]);
      const route = routes.find(({ prefix }) => prefix === '10.1.0.0/16');
      return {
        orders: ports.map((port) => [
          ...new Set(all.filter((event) => event.port === port).map((event) => event.type)),
        ]),
        route: { ...route, nextHops: route.nextHops.map((hop) => ({ ...hop, port: hop.port.id })) },
        others: routes.filter(({ prefix }) => prefix.startsWith('10.9')),
        addresses: await proxy.addresses(ports[1]),
        neighbours: await proxy.neighbours(ports[0]),
        passes: proxy.passesFrames(ports[0]),
        mac: ports[0].mac,
      };
    });
    const order = ['link', 'mac', 'mtu', 'addressAdded', 'routeAdded', 'neighbourAdded', 'ready'];
    for (const types of seen.orders) expect(types).toEqual(order);
    expect(seen).toMatchObject({
      route: {
        ...{ family: 4, type: 'unicast', table: 'main', metric: 7, protocol: 'bird' },
        ...{ mtu: 1300, source: '10.0.0.1' },
        nextHops: [{ port: 0, gateway: '10.0.0.2', weight: 1, dead: false }],
      },
      others: [],
      addresses: [
        { family: 4, address: '10.0.0.1', prefixLength: 24, scope: 'global' },
        { family: 6, address: 'fd00::1', prefixLength: 64, scope: 'global' },
      ],
      neighbours: [{ family: 6, address: 'fd00::2', mac: '02:00:00:00:00:02', permanent: true }],
      passes: false,
    });
    expect(seen.mac).not.toBe('02:00:00:00:00:07');
  });

  const MAC = '02:00:00:00:00:02';
  const via = (prefix, metric, gateway) => `unicast ${prefix} main ${metric} ${gateway}%2*1`;
  const STEPS = [
    ['link set dpdk0 up', ['link dpdk0 up carrier']],
    ['link set dpdk0 mtu 1400', ['mtu 1400']],
    ['link set dpdk0 address 02:00:00:00:00:09', ['mac 02:00:00:00:00:09']],
    ['address add 10.0.0.1/24 dev dpdk0 noprefixroute', ['addressAdded 10.0.0.1/24']],
    ['address add fd00::1/64 dev dpdk0 noprefixroute nodad', ['addressAdded fd00::1/64']],
    [`neighbour add 10.0.0.2 lladdr ${MAC} dev dpdk0`, [`neighbourAdded 10.0.0.2 ${MAC}`]],
    [
      'neighbour replace 10.0.0.2 lladdr 02:00:00:00:00:03 dev dpdk0',
      [`neighbourRemoved 10.0.0.2 ${MAC}`, 'neighbourAdded 10.0.0.2 02:00:00:00:00:03'],
    ],
    ['neighbour del 10.0.0.2 dev dpdk0', ['neighbourRemoved 10.0.0.2 02:00:00:00:00:03']],
    [`neighbour add fd00::2 lladdr ${MAC} dev dpdk0`, [`neighbourAdded fd00::2 ${MAC}`]],
    ['neighbour del fd00::2 dev dpdk0', [`neighbourRemoved fd00::2 ${MAC}`]],
    [
      'route add fd01::/48 via fe80::2 dev dpdk0',
      [`routeAdded ${via('fd01::/48', 1024, 'fe80::2')}`],
    ],
    ['route del fd01::/48', [`routeRemoved ${via('fd01::/48', 1024, 'fe80::2')}`]],
    [
      'route add 10.1.0.0/16 via 10.0.0.2 dev dpdk0 onlink',
      [`routeAdded ${via('10.1.0.0/16', 0, '10.0.0.2')}`],
    ],
    [
      'route replace 10.1.0.0/16 via 10.0.0.3 dev dpdk0 onlink',
      [
        `routeRemoved ${via('10.1.0.0/16', 0, '10.0.0.2')}`,
        `routeAdded ${via('10.1.0.0/16', 0, '10.0.0.3')}`,
      ],
    ],
    // Linux says nothing of the route in this step and the third from here.
    [
      'address del 10.0.0.1/24 dev dpdk0',
      ['addressRemoved 10.0.0.1/24', `routeRemoved ${via('10.1.0.0/16', 0, '10.0.0.3')}`],
    ],
    ['address del fd00::1/64 dev dpdk0', ['addressRemoved fd00::1/64']],
    ['route add 10.2.0.0/16 dev dpdk0', [`routeAdded ${via('10.2.0.0/16', 0, '')}`]],
    ['link set dpdk0 down', ['link dpdk0 down', `routeRemoved ${via('10.2.0.0/16', 0, '')}`]],
    ['link set dpdk0 name lan', ['link lan down']],
    ['link del lan', ['linkRemoved lan down']],
  ];

  test('reports each change to the port that it concerns, unasked', async () => {
    const seen = await inLab(async ({ InterfaceProxy, open, ip, until, line }, steps) => {
      const { ports } = await open();
      const proxy = new InterfaceProxy();
      for (const port of ports) await proxy.create(port);
      const lines = [];
      const reading = (async () => {
        for await (const event of proxy)
          if (event.route?.table !== 'local') lines.push(line(event));
      })();
      await until(() => lines.includes('1 ready'));
      lines.length = 0;
      const results = [];
      for (const [command, expected] of steps) {
        ip(command);
        await until(() => lines.length >= expected.length);
        results.push([command, lines.splice(0).map((text) => text.replace(/^0 /, ''))]);
      }
      const gone = await proxy.link(ports[0]);
      await proxy.create(ports[0]);
      const again = await proxy.link(ports[0]);
      await proxy.close();
      await reading;
      return { results, gone, again, mac: ports[0].mac };
    }, STEPS);
    expect(seen.results).toEqual(STEPS);
    expect(seen.gone).toBeUndefined();
    expect(seen).toMatchObject({ mac: '02:00:00:00:00:09', again: { name: 'dpdk0' } });
  });

  test('takes a persistent TAP, whose carrier follows the links of its ports', async () => {
    const seen = await inLab(async ({ InterfaceProxy, open, ip, ipJson, until }) => {
      ip('tuntap add kept mode tap', 'link set kept up');
      const { ports } = await open();
      const proxy = new InterfaceProxy();
      await proxy.bind(ports, 'kept');
      const carrier = () => ipJson('link show kept')[0].flags.includes('LOWER_UP');
      const states = [carrier()];
      await ports[0].stop();
      await proxy.sync();
      states.push(carrier());
      await ports[1].stop();
      await until(() => !carrier());
      await ports[0].start();
      await until(carrier);
      const passes = ports.map((port) => proxy.passesFrames(port));
      const macs = new Set([ipJson('link show kept')[0].address, ...ports.map((port) => port.mac)]);
      await proxy.close();
      return { states: [...states, carrier()], passes, macs: macs.size };
    });
    expect(seen).toEqual({ states: [true, true, false], passes: [true, true], macs: 1 });
  });

  test('gives a reader that falls behind the sum of what it missed', async () => {
    const seen = await inLab(async ({ InterfaceProxy, open, ip, ipBatch }) => {
      const { ports } = await open(1);
      const proxy = new InterfaceProxy();
      await proxy.create(ports[0]);
      const events = proxy.events();
      while ((await events.next()).value.type !== 'ready');
      const flap = ['route add blackhole 10.0.0.0/8', 'route del blackhole 10.0.0.0/8'];
      await ipBatch(Array(50_000).fill(flap).flat());
      ip(flap[0], 'route add blackhole 11.0.0.0/8');
      await proxy.sync();
      const balance = {};
      let count = 0;
      for await (const { type, route } of events) {
        balance[route.prefix] = (balance[route.prefix] ?? 0) + (type === 'routeAdded' ? 1 : -1);
        count++;
        if (route.prefix === '11.0.0.0/8') break;
      }
      return { balance, count };
    });
    expect(seen.balance).toEqual({ '10.0.0.0/8': 1, '11.0.0.0/8': 1 });
    expect(seen.count).toBeLessThanOrEqual(65_536 + 2);
  });

  test('ends an iteration on abort, and survives a listener that throws', async () => {
    const seen = await inLab(async ({ InterfaceProxy, open, failure }) => {
      const { ports } = await open(1);
      const proxy = new InterfaceProxy();
      const heard = [];
      process.on('uncaughtException', (error) => heard.push(error.message));
      proxy.on('mac', () => {
        throw new Error('from a listener');
      });
      proxy.on('ready', () => heard.push('ready'));
      await proxy.create(ports[0]);
      const aborted = await failure(async () => {
        for await (const event of proxy.events({ signal: AbortSignal.timeout(200) })) void event;
      });
      return { heard: heard.sort(), aborted: aborted.name };
    });
    expect(seen).toEqual({ heard: ['from a listener', 'ready'], aborted: 'TimeoutError' });
  });

  test('names the cause of each refusal, and leaves nothing half made', async () => {
    const seen = await inLab(async (lab) => {
      const { InterfaceProxy, RouteMirror, open, ipJson, failure } = lab;
      const { ports } = await open(3);
      const proxy = new InterfaceProxy();
      await proxy.create(ports[0]);
      new RouteMirror(proxy);
      const failures = [
        await failure(() => proxy.create(ports[1], { name: 'lo' })),
        await failure(() => proxy.create(ports[1], { name: 'dpdk0' })),
        await failure(() => proxy.create(ports[0], { name: 'second' })),
        await failure(() => proxy.bind([ports[1], ports[0]], 'lo')),
        await failure(() => proxy.bind(ports[1], 'absent')),
        await failure(() => proxy.routes(ports[1])),
        await failure(() => ports[0].close()),
        await failure(() => proxy.close()),
      ];
      await ports[1].close();
      failures.push(await failure(() => proxy.create(ports[1])));
      return {
        failures,
        names: ipJson('link').map((link) => link.ifname),
        bound: proxy.ports.length,
      };
    });
    expect(seen.failures.map(({ code, message }) => `${code} ${message}`)).toEqual(
      [
        /^EEXIST the interface name lo is in use/,
        /^EEXIST the interface name dpdk0 is in use/,
        /^EBUSY port 0 .* is bound to dpdk0 already/,
        /^EBUSY port 0 .* is bound to dpdk0 already/,
        /^ENODEV there is no interface named absent/,
        /^ENODEV port 1 .* is not bound/,
        /^EBUSY .* in use by an interface proxy/,
        /^EBUSY .* in use by a route mirror/,
        /^EBADF port 1 .* is closed/,
      ].map((pattern) => expect.stringMatching(pattern)),
    );
    expect(seen).toMatchObject({ names: ['lo', 'dpdk0'], bound: 1 });
  });

  test('without CAP_NET_ADMIN cannot create, but can listen', async () => {
    const seen = await inLab(
      async ({ InterfaceProxy, open, failure }) => {
        const { ports } = await open(1);
        const proxy = new InterfaceProxy();
        const refusal = await failure(() => proxy.create(ports[0]));
        await proxy.bind(ports[0], 'lo');
        return { refusal, link: await proxy.link(ports[0]) };
      },
      undefined,
      { prefix: ['setpriv', '--bounding-set=-net_admin'] },
    );
    expect(seen).toMatchObject({
      refusal: { code: 'EPERM', message: expect.stringMatching(/dpdk0 needs CAP_NET_ADMIN/) },
      link: { name: 'lo', index: 1 },
    });
  });

  test('is cleaned up when its worker is terminated in the middle of things', async () => {
    const seen = await inLab(async ({ ipBatch, ipJson, sleep }) => {
      const { Worker } = require('node:worker_threads');
      const { once } = require('node:events');
      await ipBatch(
        Array.from({ length: 20_000 }, (_, n) => `route add blackhole 10.0.${n >> 8}.${n & 255}`),
      );
      async function busy({ Eal, InterfaceProxy, RouteMirror }) {
        const eal = await Eal.init({ vdevs: ['net_null0'] });
        require('node:worker_threads').parentPort.postMessage('started');
        const proxy = new InterfaceProxy().on('routeAdded', () => undefined);
        const mirror = new RouteMirror(proxy);
        await proxy.create(eal.port(0));
        for (;;) await Promise.all([mirror.routes(), proxy.routes(eal.port(0))]);
      }
      const left = [];
      for (const delay of [0, 5, 20, 80, 200]) {
        const worker = new Worker(`(${busy})(require('node-dpdk'))`, { eval: true });
        await once(worker, 'message');
        await sleep(delay);
        await worker.terminate();
        left.push(ipJson('link').length);
      }
      return left;
    });
    expect(seen).toEqual([1, 1, 1, 1, 1]);
  });
});
