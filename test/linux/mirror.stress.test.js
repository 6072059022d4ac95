const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('./in-namespace');

describeAsRoot('a route mirror', () => {
  const inLab = useLab();

  test('ends equal to ip route after 100,000 routes through a tiny socket buffer', async () => {
    const seen = await inLab(async (lab) => {
      const { InterfaceProxy, RouteMirror, open, ip, ipBatch, kernelRoutes, routeLine, until } =
        lab;
      const { ports } = await open(3);
      const proxy = new InterfaceProxy({ socketBuffer: 1 });
      const mirror = new RouteMirror(proxy);
      let balance = 0;
      proxy.on('routeAdded', ({ route }) => (balance += route.protocol === 'static'));
      proxy.on('routeRemoved', ({ route }) => (balance -= route.protocol === 'static'));
      for (const port of ports) await proxy.create(port);
      ip(...require('./test/linux/churn').SET_UP);

      const route = (verb, n) =>
        n % 5
          ? `route ${verb} ${20 + (n % 7)}.${n >> 16}.${(n >> 8) & 255}.${n & 255} via 10.0.${n % 3}.2 proto static`
          : `route ${verb} 2001:db8:${(n >> 16).toString(16)}:${(n & 0xffff).toString(16)}::/64 via fd00:${1 + (n % 3)}::2 proto static`;
      const numbers = Array.from({ length: 110_000 }, (_, n) => n);
      await ipBatch(
        numbers.flatMap((n) => [route('add', n), ...(n % 11 === 10 ? [route('del', n - 7)] : [])]),
      );
      const expected = kernelRoutes().map(routeLine).sort();
      // It must get there by itself, as sync() would hurry a dump.
      await until(() => mirror.size === expected.length - 2 && balance === 100_000);
      const actual = new Set((await mirror.routes()).map(routeLine));
      const missing = expected.filter((line) => !actual.has(line));
      return { count: expected.length, missing, size: actual.size, ...proxy.stats() };
    });
    expect(seen.count).toBeGreaterThan(100_000);
    expect(seen.overflows).toBeGreaterThan(0);
    // Each of the three interfaces has this route, and the mirror holds the first of a prefix.
    expect(seen.missing).toEqual(Array(2).fill(expect.stringContaining('multicast ff00::/8')));
    expect(seen.size).toBe(seen.count - 2);
  });
});
