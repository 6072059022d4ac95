const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('./in-namespace');

describeAsRoot('a route mirror', () => {
  const inLab = useLab();

  /** Returns the first round after which the events or the mirror disagree with Linux. */
  async function churn(lab, { seed, upheavals, socketBuffer, rounds, size }) {
    const { InterfaceProxy, RouteMirror, open, ip, ipBatch, kernelRoutes, routeLine, sleep } = lab;
    const { SET_UP, commands } = require('./test/linux/churn');
    const { ports } = await open(3);
    const proxy = new InterfaceProxy({ socketBuffer });
    const mirror = new RouteMirror(proxy);
    const told = ports.map(() => []);
    proxy.on('routeAdded', ({ port, route }) => told[port.id].push(routeLine(route)));
    proxy.on('routeRemoved', ({ port, route }) => {
      const at = told[port.id].indexOf(routeLine(route));
      if (at < 0) told[port.id].push(`removed twice: ${routeLine(route)}`);
      else told[port.id].splice(at, 1);
    });
    for (const port of ports) await proxy.create(port);
    ip(...SET_UP);
    await mirror.sync();
    const indexes = await Promise.all(ports.map(async (port) => (await proxy.link(port)).index));
    const { dumps } = proxy.stats();

    const next = commands(seed, upheavals);
    let most = 0;
    const compare = async () => {
      await Promise.all([proxy.sync(), mirror.sync()]);
      const all = kernelRoutes();
      most = Math.max(most, all.length);
      const through = (index) =>
        all.filter(
          ({ nextHops: hops }) => !hops[0] || hops.some((hop) => hop.interfaceIndex === index),
        );
      // ip lists the routes of a prefix in the order that Linux tries them.
      const chosen = new Map();
      for (const table of ['local', 'main']) {
        for (const route of all) {
          const alive = !route.nextHops[0] || route.nextHops.some((hop) => !hop.dead);
          if (route.table === table && alive && !chosen.has(route.prefix))
            chosen.set(route.prefix, route);
        }
      }
      const expected = [...indexes.map(through), [...chosen.values()]].map((routes) =>
        routes.map(routeLine).sort(),
      );
      const actual = [...told, (await mirror.routes()).map(routeLine)].map((list) =>
        list.toSorted(),
      );
      return `${actual}` === `${expected}` ? undefined : { actual, expected };
    };
    for (let round = 0; round < rounds; round++) {
      const lines = next(size);
      await ipBatch(lines);
      // Linux adds the route of a new IPv6 address a moment after the command has ended.
      const difference = (await compare()) && (await sleep(200), await compare());
      if (difference) return { difference: { lines, ...difference } };
    }
    return { most, overflows: proxy.stats().overflows, dumps: proxy.stats().dumps - dumps };
  }

  async function expectToFollow(options) {
    const { difference, ...result } = await inLab(churn, options);
    if (difference) expect(difference).toEqual({ ...difference, actual: difference.expected });
    expect(result.most).toBeGreaterThan(40);
    return result;
  }

  test('follows adding, appending, replacing and deleting from the messages alone', async () => {
    const result = await expectToFollow({ seed: process.env.SEED ?? 1, rounds: 150, size: 8 });
    expect(result).toMatchObject({ overflows: 0, dumps: 0 });
  });

  test('follows what Linux does in silence when links, addresses and nexthops go', async () => {
    const result = await expectToFollow({
      seed: process.env.SEED ?? 2,
      upheavals: true,
      rounds: 100,
      size: 12,
    });
    expect(result.overflows).toBe(0);
  });

  test('follows all of that through overflows', async () => {
    const options = {
      seed: process.env.SEED ?? 3,
      upheavals: true,
      socketBuffer: 1,
      rounds: 20,
      size: 400,
    };
    expect((await expectToFollow(options)).overflows).toBeGreaterThan(0);
  });

  test('looks up what ip route get does, in the table that it is given', async () => {
    const seen = await inLab(async (lab) => {
      const { InterfaceProxy, RouteMirror, open, ip, ipJson } = lab;
      const { SET_UP, PROBES } = require('./test/linux/churn');
      const { ports } = await open(3);
      const proxy = new InterfaceProxy();
      for (const port of ports) await proxy.create(port);
      ip(
        ...SET_UP,
        'route add default via 10.0.0.2',
        'route add 20.0.0.0/8 via 10.0.1.2 metric 20',
        'route add 20.0.0.0/8 via 10.0.2.2 metric 10',
        'route add 20.1.1.128/25 via 10.0.1.3',
        'route add ::/0 via fd00:1::2',
        'route add 2001:db8:1::/48 via fd00:3::2',
        'route add 20.1.0.0/16 via 10.0.0.9 table 7',
      );
      const mirrors = [new RouteMirror(proxy), new RouteMirror(proxy, { table: 7 })];
      for (const mirror of mirrors) await mirror.sync();
      const way = (route) =>
        route && `${route.nextHops[0].gateway} dpdk${route.nextHops[0].port.id}`;
      return {
        actual: PROBES.map((address) => way(mirrors[0].lookup(address))),
        expected: PROBES.map((address) => ipJson(`route get ${address}`)).map(
          ([{ gateway, dev }]) => `${gateway} ${dev}`,
        ),
        other: ['20.1.0.1', '9.9.9.9'].map((address) => way(mirrors[1].lookup(address))),
        local: mirrors[1].lookup('10.0.0.1').type,
      };
    });
    expect(seen).toMatchObject({
      actual: seen.expected,
      other: ['10.0.0.9 dpdk0', null],
      local: 'local',
    });
  });

  test('warns when it is full, keeps connected routes, and takes the rest as room comes', async () => {
    const seen = await inLab(async ({ InterfaceProxy, RouteMirror, open, ip, sleep }) => {
      const { ports } = await open(1);
      const proxy = new InterfaceProxy();
      await proxy.create(ports[0]);
      const warnings = [];
      const mirror = new RouteMirror(proxy, { maxRoutes: 10, maxNeighbours: 2 });
      mirror.on('warning', ({ code, reason }) => warnings.push(`${code} ${reason}`));
      const numbers = (count) => Array.from({ length: count }, (_, n) => n + 1);
      const after = async (...lines) => (ip(...lines), await mirror.sync(), mirror.stats());
      const neighbour = (verb, n) =>
        `neighbour ${verb} 10.0.0.${n} lladdr 02:00:00:00:00:0${n} dev dpdk0`;

      const full = await after(...numbers(15).map((n) => `route add blackhole 20.${n}.0.0/16`));
      await after(
        'link set dpdk0 up',
        'address add 10.0.0.9/24 dev dpdk0',
        ...numbers(3).map((n) => neighbour('add', n)),
      );
      const connected = mirror.lookup('10.0.0.2')?.prefix;
      const before = mirror.neighbour(ports[0], '10.0.0.3');
      const freed = await after(
        ...numbers(12).map((n) => `route del 20.${n}.0.0/16`),
        neighbour('del', 1),
      );
      await sleep(1);
      const late = [mirror.lookup('20.15.0.1')?.type, mirror.neighbour(ports[0], '10.0.0.3')];
      return { full, connected, before, freed, late, warnings };
    });
    expect(seen).toEqual({
      full: expect.objectContaining({ ipv4: 10, leftOut: 5 }),
      connected: '10.0.0.0/24',
      freed: expect.objectContaining({ leftOut: 0, neighbours: 2 }),
      late: ['blackhole', '02:00:00:00:00:03'],
      warnings: [
        expect.stringMatching(/^ENOSPC .*full at 10 routes.*20\.11\.0\.0\/16/),
        expect.stringMatching(/^ENOSPC .*full with 2 neighbours/),
      ],
    });
  });

  test('warns of each kind of route that it leaves to Linux', async () => {
    const seen = await inLab(async ({ InterfaceProxy, RouteMirror, open, ip, sysctl, sleep }) => {
      const { ports } = await open(1);
      const proxy = new InterfaceProxy();
      await proxy.create(ports[0]);
      const warnings = [];
      const mirror = new RouteMirror(proxy).on('warning', ({ code, reason }) =>
        warnings.push(`${code} ${reason}`),
      );
      sysctl('ipv4/nexthop_compat_mode', 0);
      ip(
        'link set dpdk0 up',
        'route add throw 20.1.0.0/16',
        'route add 20.2.0.0/16 tos 0x10 dev dpdk0',
        'route add 20.3.0.0/16 encap ip id 1 dst 10.0.0.1 dev dpdk0',
        'nexthop add id 1 dev dpdk0',
        'route add 20.4.0.0/16 nhid 1',
        'route add fd01::/48 from fd02::/48 dev dpdk0',
      );
      await mirror.sync();
      await sleep(1);
      return { warnings, unsupported: mirror.stats().unsupported };
    });
    expect(seen).toEqual({
      unsupported: 5,
      warnings: [
        /20\.1\.0\.0\/16 has the type throw/,
        /20\.2\.0\.0\/16 has a type of service/,
        /20\.3\.0\.0\/16 has an encapsulation/,
        /20\.4\.0\.0\/16 has a nexthop object/,
        /^ENOTSUP .*fd01::\/48 has a source prefix/,
      ].map((pattern) => expect.stringMatching(pattern)),
    });
  });
});
