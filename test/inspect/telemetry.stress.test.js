// Telemetry while what it shows comes and goes.
const { useTelemetry } = require('./telemetry-rig');

const rig = useTelemetry();

test('answers while graphs, ports, pools and the Eal come and go', async () => {
  const { finish, child, output } = await rig.launch(async ({ Eal, Graph, nodes }) => {
    let eal = await Eal.init({ telemetry: true });
    void (async () => {
      for (;;) {
        for (let n = 0; n < 5; n++) {
          const [port] = await eal.addDevice('net_null0');
          await port.start();
          await port.close();
        }
        const [port] = await eal.addDevice('net_null0');
        await port.start();
        const graph = new Graph({
          rx: nodes.rx({ ports: [port], next: 'end' }),
          end: nodes.drop(),
        });
        await graph.start();
        await graph.update({ end: nodes.tx() });
        await eal.close();
        eal = await Eal.init({ telemetry: true });
        process.stdout.write('.');
      }
    })();
  });
  const round = ['/graph/stats', '/ethdev/stats,0', '/ethdev/xstats,0', '/ethdev/info,0'];
  const requests = Array.from({ length: 200 }, (_, n) => [...round, `/mempool/info,nd_pool${n}`]);
  const seen = new Set();
  const enough = () =>
    output.stdout.endsWith('....') && seen.has('received') && seen.has('ipackets');
  while (!enough() && child.exitCode === null) {
    const replies = await Promise.all([1, 2].map(() => rig.ask(requests.flat())));
    for (const reply of replies.flat()) {
      for (const key in reply) seen.add(key);
      if ('received' in reply) expect(reply.received).toBe(reply.forwarded + reply.dropped);
    }
  }
  expect(seen).toContain('/error');
  await finish();
});

test('lists pools while they are freed', async () => {
  const { finish, child } = await rig.launch(async ({ Eal, Mempool }) => {
    await Eal.init({ telemetry: true });
    const make = () => new Mempool({ capacity: 1, dataRoom: 64 });
    const churn = () => {
      for (const pool of Array.from({ length: 100 }, make)) pool.close();
      setImmediate(churn);
    };
    setImmediate(churn);
  });
  const names = new Set();
  for (let round = 0; round < 3 && child.exitCode === null; round++) {
    for (const list of await rig.ask(Array(3000).fill('/mempool/list')))
      for (const name of list) names.add(name.replace(/\d+$/, ''));
  }
  expect([...names]).toEqual(['nd_pool']);
  await finish();
});
