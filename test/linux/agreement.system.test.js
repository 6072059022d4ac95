// Corners in which the mirror must still agree with Linux.
const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('./in-namespace');

describeAsRoot('a route mirror agrees with Linux', () => {
  const inLab = useLab();

  /** Runs each step on three interfaces, and gives the routes to `prefix` on both sides after it. */
  async function follow(lab, { prefix, steps }) {
    const { InterfaceProxy, open, ip, ipJson, sysctl, until, kernelRoutes, routeLine } = lab;
    const { ports } = await open(3);
    const proxy = new InterfaceProxy();
    for (const port of ports) await proxy.create(port);
    ip(...require('./test/linux/churn').SET_UP);
    const lines = (routes) => routes.filter((route) => route.prefix === prefix).map(routeLine);
    const seen = { actual: [], expected: [] };
    for (const step of steps) {
      if (step === 'unplug dpdk1') {
        await ports[1].stop();
        await until(() => ipJson('link show dpdk1')[0].operstate === 'DOWN');
      } else if (step.includes('=')) {
        sysctl(...step.split('='));
      } else {
        ip(step);
      }
      seen.actual.push(lines(await proxy.routes(ports[0])));
      seen.expected.push(lines(kernelRoutes()));
    }
    return seen;
  }

  async function expectToFollow(prefix, steps) {
    const { actual, expected } = await inLab(follow, { prefix, steps });
    expect(actual).toEqual(expected);
    return actual;
  }

  test('on IPv4 routes that differ only in what it does not report', async () => {
    const route = '20.0.0.0/8 via 10.0.0.2 dev dpdk0';
    const seen = await expectToFollow('20.0.0.0/8', [
      `route add ${route}`,
      'route append 20.0.0.0/8 via 10.0.0.3',
      `route append ${route} advmss 1400`,
      `route append ${route} onlink`,
      `route del ${route} advmss 1400`,
      `route del ${route}`,
    ]);
    expect(seen.map((routes) => routes.length)).toEqual([1, 2, 3, 4, 3, 2]);
  });

  const dead = (seen) => seen.map(([route]) => route.includes('dead'));
  const SPLIT = {
    ipv4: ['20.0.0.0/8', 'route add 20.0.0.0/8 nexthop via 10.0.0.2 nexthop via 10.0.1.2'],
    ipv6: ['fd66::/32', 'route add fd66::/32 nexthop via fd00:1::2 nexthop via fd00:2::2'],
  };

  test.each(['ipv4', 'ipv6'])('when ignore_routes_with_linkdown changes for %s', async (family) => {
    const [prefix, add] = SPLIT[family];
    const setting = `${family}/conf/all/ignore_routes_with_linkdown`;
    const steps = [add, 'unplug dpdk1', `${setting}=1`, `${setting}=0`];
    expect(dead(await expectToFollow(prefix, steps))).toEqual([false, false, true, false]);
  });

  test('when IPv6 is turned off on an interface', async () => {
    const [prefix, add] = SPLIT.ipv6;
    const steps = [add, 'ipv6/conf/dpdk1/disable_ipv6=1'];
    expect(dead(await expectToFollow(prefix, steps))).toEqual([false, true]);
  });

  test('that a route with a source prefix comes before one without', async () => {
    const seen = await inLab(async ({ rig, ipJson }) => {
      const { configure, mirror, send, packet, finish } = await rig({ count: 3 });
      mirror.on('warning', () => undefined);
      await configure(
        'route add ::/0 via fd00:1::2',
        'route add ::/0 from fd00::/64 via fd00:2::2',
      );
      await send([packet({ dst: '2001:db8::1' })]);
      return {
        linux: ipJson('route get 2001:db8::1 from fd00::2')[0].gateway,
        mirror: mirror.lookup('2001:db8::1').nextHops[0].gateway,
        unsupported: mirror.stats().unsupported,
        routed: (await finish()).counters.routed,
      };
    });
    expect(seen).toEqual({ linux: 'fd00:2::2', mirror: 'fd00:2::2', unsupported: 1, routed: 0 });
  });

  test.each([
    ['fd55::/32', 'fd55:0:1::/48 via fd00:1::2', 'fd55:0:1::1', 'main', 'local'],
    ['20.0.0.0/8', '20.1.0.0/16 via 10.0.0.2', '20.1.0.1', 'main', 'unicast'],
    ['20.0.0.0/8', '20.1.0.0/16 via 10.0.0.2', '20.1.0.1', 7, 'local'],
  ])('on whether local %s hides %s (%s, table %s)', async (wide, narrow, probe, table, type) => {
    const seen = await inLab(
      async ({ InterfaceProxy, RouteMirror, open, ip, ipJson }, input) => {
        await open(1);
        const proxy = new InterfaceProxy();
        ip('link add dpdk0 up type veth peer name far', 'link set far up');
        ip('address add 10.0.0.1/24 dev dpdk0', 'address add fd00:1::1/64 dev dpdk0');
        if (input.table !== 'main') ip(`rule add table ${input.table}`);
        const mirror = new RouteMirror(proxy, { table: input.table });
        const [local, route] = [
          `local ${input.wide} dev dpdk0`,
          `${input.narrow} table ${input.table}`,
        ];
        const types = [];
        for (const step of [
          `add ${route}`,
          `add ${local}`,
          `del ${route}`,
          `add ${route}`,
          `del ${local}`,
        ]) {
          ip(`route ${step}`);
          await mirror.sync();
          const [linux] = ipJson(`route get ${input.probe}`);
          types.push([mirror.lookup(input.probe).type, linux.type ?? 'unicast']);
        }
        return types;
      },
      { wide, narrow, probe, table },
    );
    expect(seen).toEqual(['unicast', type, 'local', type, 'unicast'].map((both) => [both, both]));
  });

  test('that every IPv6 link carries 1280 bytes, whatever a route says', async () => {
    const seen = await inLab(async ({ rig }) => {
      const { configure, send, expect, packet } = await rig();
      const { carries } = require('./test/linux/neighbours');
      await configure('route add fd20::/16 via fd00:1::2 mtu lock 600');
      await send([1240, 1241].map((n) => packet({ dst: 'fd20::1', payload: Buffer.alloc(n) })));
      const [error] = await expect(0, carries('fd00::2'));
      if (error.readUInt32BE(58) !== 1280) return { mtu: error.readUInt32BE(58) };
      return { mtu: 1280, sizes: (await expect(1, carries('fd20::1'))).map((f) => f.length - 14) };
    });
    expect(seen).toEqual({ mtu: 1280, sizes: [1280] });
  });

  test('and leaves a static or managed neighbour so, when a packet waits for it', async () => {
    const seen = await inLab(async ({ rig, ipJson, until }) => {
      const { configure, send, packet } = await rig();
      // The mirror holds neither, as it would not hold one that was added a moment ago.
      await configure(
        'neighbour add 10.0.1.3 lladdr 00:00:00:00:00:00 dev dpdk1',
        'neighbour add 10.0.1.4 dev dpdk1 managed',
      );
      const entry = (host) => ipJson(`neighbour show to 10.0.1.${host} nud all`)[0];
      await send([3, 4, 5].map((host) => packet({ dst: `10.0.1.${host}` })));
      await until(() => entry(5));
      return { state: entry(3).state, managed: 'managed' in entry(4) };
    });
    expect(seen).toEqual({ state: ['PERMANENT'], managed: true });
  });

  test('on the names of protocols and scopes', async () => {
    const seen = await inLab(async ({ InterfaceProxy, open, ip, ipJson }) => {
      const { ports } = await open(1);
      const proxy = new InterfaceProxy();
      await proxy.create(ports[0]);
      const numbers = [1, 4, 8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 42, 99, 186, 189, 192, 250];
      ip(...numbers.map((n) => `route add blackhole 20.${n}.0.0/16 proto ${n}`));
      ip('address add 10.0.0.1/32 dev dpdk0 scope site');
      const routes = (await proxy.routes(ports[0])).filter(({ table }) => table === 'main');
      const [address] = await proxy.addresses(ports[0]);
      return {
        actual: [...routes.map(({ protocol }) => `${protocol}`), address.scope],
        expected: [
          ...ipJson('route').map(({ protocol }) => protocol),
          ipJson('address show dpdk0')[0].addr_info[0].scope,
        ],
      };
    });
    expect(seen.actual).toEqual(seen.expected);
  });
});
