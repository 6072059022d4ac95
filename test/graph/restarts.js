const { inProcess } = require('../support/process');

/** Expects no mbuf, thread or descriptor to be left. Gives the growth in MB after the first fifth. */
async function restart(rounds) {
  const { early, late, leaked } = await inProcess(
    async ({ Eal, Graph, RouteTable, nodes }, rounds) => {
      const fs = require('node:fs');
      // So little memory that a leak in DPDK's heap would soon leave no room for the generator.
      const eal = await Eal.init({ vdevs: ['net_null0'], memory: 32, hugepages: false });
      const [port] = eal.ports;
      await port.start();
      const routes = new RouteTable();
      routes.add('10.0.0.0/8', { port, mac: '02:00:00:00:00:01' });

      const measure = () => {
        global.gc();
        return {
          megabytes: process.memoryUsage.rss() / 2 ** 20,
          threads: fs.readdirSync('/proc/self/task').length,
          descriptors: fs.readdirSync('/proc/self/fd').length,
        };
      };
      let early;
      for (let round = 1; round <= rounds; round++) {
        const graph = new Graph({
          [`rx${round}`]: nodes.rx({ ports: [port], next: 'route' }),
          make: nodes.generator({
            packets: [{ src: '192.0.2.1', dst: '10.0.0.0/8' }],
            next: 'route',
          }),
          route: nodes.route(routes, { next: 'tx' }),
          tx: nodes.tx(),
        });
        await graph.start();
        while (graph.stats().forwarded === 0) await new Promise((done) => setTimeout(done, 1));
        await graph.stop();
        if (round % 50 === 0) measure();
        if (round === rounds / 5) early = measure();
      }
      return { early, late: measure(), leaked: eal.pools.map((pool) => pool.inUse) };
    },
    rounds,
    // V8's young generation and malloc's arenas would otherwise grow for hundreds of rounds.
    {
      prefix: ['env', 'MALLOC_ARENA_MAX=1'],
      flags: ['--expose-gc', '--max-semi-space-size=1'],
      timeout: 590_000,
    },
  );
  expect(leaked).toEqual([0]);
  expect([late.threads, late.descriptors]).toEqual([early.threads, early.descriptors]);
  return late.megabytes - early.megabytes;
}

module.exports = { restart };
