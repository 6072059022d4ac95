const { useEal } = require('../support/eal');
const { SANITIZED, inProcess } = require('../support/process');
const { useScripts } = require('../support/scripts');

const t = useEal();
const { save, simple } = useScripts(t);

test('1,000 updates under numbered traffic lose and reorder nothing, in flat memory', async () => {
  const modules = {
    number: simple(({ edges, allocate }) => {
      let next = 0;
      return () => {
        for (let i = 0; i < 16; i++) {
          const packet = allocate(60);
          packet.setUint32(14, next++);
          packet.send(edges.out);
        }
      };
    }),
    relay: simple(
      ({ edges }) =>
        () =>
          edges.out,
    ),
    check: save(() => ({
      edges: ['out'],
      counters: ['inOrder'],
      setup({ edges, counters, post }) {
        let next = 0;
        return {
          packet(packet) {
            if (packet.getUint32(14) === next++) counters.inOrder.add();
            return edges.out;
          },
          message: () => (global.gc(), post(process.memoryUsage())),
        };
      },
    })),
  };
  const { stats, early, late } = await inProcess(
    async ({ Eal, Graph, nodes }, { number, relay, check }) => {
      const eal = await Eal.init({ vdevs: ['net_ring0'], memory: 64, hugepages: false });
      const [wire] = eal.ports;
      await wire.start();
      const graph = new Graph({
        number: nodes.script(number, { source: true, next: 'wire' }),
        wire: nodes.tx({ port: wire }),
        rx: nodes.rx({ ports: [wire], next: 'check' }),
        check: nodes.script(check, { next: 'end' }),
        end: nodes.drop(),
      });
      await graph.start();
      const measure = async () => {
        global.gc();
        graph.post('check', null);
        return (await require('node:events').once(graph, 'message'))[0].data;
      };
      let early;
      for (let round = 1; round <= 1000; round++) {
        const middle =
          round % 3
            ? nodes.script(relay, { next: 'check' })
            : nodes.switch({ next: { default: 'check' } });
        await graph.update({
          rx: nodes.rx({ ports: [wire], next: `middle${round}` }),
          [`middle${round}`]: middle,
        });
        if (round % 50 === 0) await measure();
        if (round === 300) early = await measure();
      }
      const late = await measure();
      await graph.stop();
      return { stats: { ...graph.stats(), waiting: wire.receive().length }, early, late };
    },
    modules,
    { flags: ['--expose-gc'], timeout: 290_000 },
  );
  const checked = stats.nodes.number.packets - stats.waiting;
  expect(checked).toBeGreaterThan(100_000);
  expect([stats.nodes.check.counters.inOrder, stats.dropped]).toEqual([checked, { end: checked }]);
  expect((late.heapUsed - early.heapUsed) / 2 ** 20).toBeLessThan(1);
  if (!SANITIZED) expect((late.rss - early.rss) / 2 ** 20).toBeLessThan(12);
}, 300_000);
