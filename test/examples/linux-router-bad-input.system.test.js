// A mistake gets one clear line. If the router was running, it goes on forwarding.
const { until } = require('../support/eal');
const { command } = require('../support/examples');
const { describeAsRoot } = require('../support/namespaces');
const { DRIVERS, FAMILIES, address, useNetwork } = require('../support/network');
const { run } = require('../support/process');

describeAsRoot('linux-router', () => {
  const network = useNetwork();

  describe('does not start, and leaves no interface behind,', () => {
    async function expectNoStart(router, words, message) {
      const before = router.links();
      const end = await run([...router.prefix, ...words]);
      const oneLine = expect.stringMatching(/^linux-router: .*\n$/);
      expect(end).toMatchObject({ code: 1, stdout: '', stderr: oneLine });
      expect(end.stderr).toMatch(message);
      expect(router.links()).toEqual(before);
    }
    const withoutNetAdmin = ['setpriv', '--bounding-set=-net_admin', '--inh-caps=-net_admin'];

    test.each(DRIVERS)('without CAP_NET_ADMIN, on %s', async (driver) => {
      const router = network.router();
      const words = [...withoutNetAdmin, ...router.prepare({ driver })];
      await expectNoStart(router, words, /CAP_NET_ADMIN/);
    });

    test('without CAP_NET_ADMIN, on a port that needs none', async () => {
      const words = [...withoutNetAdmin, ...command('linux-router', ['net_null0'], [])];
      await expectNoStart(network.router(), words, /dpdk0 needs CAP_NET_ADMIN/);
    });

    test.each([
      ['dpdk0', 'link add dpdk0 type veth peer name other'],
      ['dpdk1', 'tuntap add dpdk1 mode tap'],
    ])('when the name %s is in use', async (name, line) => {
      const router = network.router();
      router.ip(line);
      await expectNoStart(router, router.prepare(), `${name} is in use`);
    });

    test.each([
      ['--queues=200', /--queues must be at most .*got "200"/],
      ['--mtu=5', /mtu must be .*got 5/],
      ['--max-routes=9999999999', /--max-routes must be .*9999999999/],
      ['--netlink-buffer=9999999999', /--netlink-buffer must be .*9999999999/],
    ])('with %s', async (option, message) => {
      const router = network.router();
      await expectNoStart(router, router.prepare({ args: [option] }), message);
    });
  });

  describe('warns and goes on', () => {
    const hostsOn = (n) => FAMILIES.map((family) => address(family, n, 2));
    const both = (answer) => [answer, answer];

    test.each(DRIVERS)('when a proxy is deleted, on %s', async (driver) => {
      const { router, hosts } = await network.star({ driver, ports: 3 });
      for (const n of [1, 2]) await hosts[n].serve(`server${n}`);
      const servers = [...hostsOn(1), ...hostsOn(2)];
      await hosts[0].expectAnswers(servers, [...both('server1'), ...both('server2')]);

      router.ip('link delete dpdk1');
      await until(() => router.warnings.length > 0);
      await hosts[0].expectAnswers(servers, [...both('ENETUNREACH'), ...both('server2')]);
      expect(await hosts[1].ask(hostsOn(2), { patience: 300 })).toEqual(both('silence'));

      const { dropped } = await router.stop();
      expect(dropped.linkDown).toBeGreaterThan(0);
      expect(router.warnings).toEqual([expect.stringMatching(/"dpdk1" was deleted.*port 1/)]);
    });

    test('when the device of a port is removed, and takes another way', async () => {
      const { router, hosts } = await network.star({ ports: 3 });
      for (const n of [1, 2]) await hosts[n].serve(`server${n}`, ['203.0.113.0/24']);
      router.sysctl('ipv4.conf.all.ignore_routes_with_linkdown=1');
      for (const n of [1, 2]) router.ip(`route add default via ${address(4, n, 2)} metric ${n}`);
      await hosts[0].expectAnswers(['203.0.113.7'], ['server1']);

      hosts[1].ip('link delete eth1');
      await hosts[0].expectAnswers(['203.0.113.7'], ['server2']);
      await router.stop();
      expect(router.warnings).toEqual([expect.stringMatching(/device of port 1 has gone/)]);
    });

    test('when --max-routes is reached, and takes the rest once there is room', async () => {
      const { router, hosts } = await network.star({ args: ['--max-routes=50'] });
      const [client, server] = hosts;
      await server.serve('server', ['10.0.0.0/8']);
      const change = (verb, numbers) =>
        router.batch(numbers.map((n) => `route ${verb} 10.${n}.0.0/16 via ${address(4, 1, 2)}`));
      const range = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
      const own = FAMILIES.flatMap((family) => router.routes(family, 'table all'));
      const room = 50 - new Set(own.map(({ dst }) => dst)).size;

      change('add', range(0, 60));
      await until(() => router.warnings.length > 0);
      await client.expectAnswers(
        range(0, 60).map((n) => `10.${n}.0.1`),
        range(0, 60).map((n) => (n < room ? 'server' : 'ENETUNREACH')),
      );
      expect(await client.ask(hostsOn(1))).toEqual(both('server'));

      change('delete', range(0, 50));
      await client.expectAnswers(
        range(0, 60).map((n) => `10.${n}.0.1`),
        range(0, 60).map((n) => (n < 50 ? 'ENETUNREACH' : 'server')),
      );
      expect((await router.stop()).mirror.leftOut).toBe(0);
      expect(router.warnings).toEqual([expect.stringMatching(/full at 50 routes/)]);
    });

    test('about a route type that it does not support, and an MTU above its own', async () => {
      const { router, hosts } = await network.star();
      const [client, server] = hosts;
      await server.serve('server', ['10.0.0.0/8']);
      router.ip(`route add 10.0.0.0/8 via ${address(4, 1, 2)}`, 'route add throw 10.5.0.0/16');
      await until(() => router.warnings.length > 0);
      router.ip('link set dpdk1 mtu 9000');
      await until(() => router.warnings.length > 1);

      await client.expectAnswers(['10.4.0.1', ...hostsOn(1)], Array(3).fill('server'));
      // The wider route must not take its packets.
      expect(await client.ask(['10.5.0.1'], { patience: 300 })).not.toEqual(['server']);

      expect((await router.stop()).mirror.unsupported).toBe(1);
      expect(router.warnings).toEqual([
        expect.stringMatching(/10\.5\.0\.0\/16 has the type throw/),
        expect.stringMatching(/port 1 stays at MTU 1500/),
      ]);
    });
  });
});
