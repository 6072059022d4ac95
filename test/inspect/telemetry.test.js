// What dpdk-telemetry.py shows of graphs.
const { useTelemetry } = require('./telemetry-rig');

const rig = useTelemetry();
const failure = (text) => ({ '/error': expect.stringContaining(text) });

/** The documented rule is percent-encoding with another sign. */
const decode = (key) => decodeURIComponent(key.replaceAll('/', '%'));

test('shows the packets, drops, nodes, counters and lcores of a graph', async () => {
  const script = rig.file(
    'count.js',
    `module.exports = { edges: ['out'], counters: ['seen', 'owed'], setup: ({ edges, counters }) =>
       () => (counters.seen.add(1), counters.owed.add(-0.5), edges.out) };`,
  );
  const { finish } = await rig.launch(async ({ Eal, Graph, nodes }, script) => {
    const port = (await Eal.init({ vdevs: ['net_null0'], telemetry: true })).port(0);
    await port.start();
    const packets = ['10.0.0.1', '10.0.0.2', '10.0.0.3', '::1'].map((src) => ({ src, dst: src }));
    const definition = {
      make: nodes.generator({ packets, count: 1000, next: 'count' }),
      count: nodes.script(script, { next: 'split' }),
      split: nodes.switch({ next: { ipv4: 'tx', ipv6: 'end' } }),
      tx: nodes.tx({ port }),
      end: nodes.drop({ reason: 'noIpv6' }),
    };
    const graph = new Graph(definition, { name: 'edge' });
    await graph.start();
    while (graph.stats().received < 1000) await new Promise((wake) => setTimeout(wake, 2));
  }, script);

  const traffic = { received: 1000, forwarded: 750, dropped: 250 };
  const [commands, help, list, stats, drops, nodes, counters, lcores, port] = await rig.ask([
    '/',
    '/help,/graph/nodes',
    '/graph/list',
    '/graph/stats,edge',
    '/graph/drops',
    '/graph/nodes,edge',
    '/graph/counters',
    '/graph/lcores',
    '/ethdev/stats,0',
  ]);
  expect(commands.filter((name) => name.startsWith('/graph/'))).toHaveLength(6);
  expect(help['/graph/nodes']).toMatch(/by node/);
  expect(list).toEqual(['edge']);
  expect(stats).toEqual({ ...traffic, milliseconds: expect.any(Number) });
  expect(drops).toEqual({ noIpv6: 250 });
  expect(nodes).toMatchObject({
    make: { packets: 1000 },
    tx: { packets: 750, dropped: 0 },
    end: { packets: 250, dropped: 250 },
  });
  expect(nodes.tx.cycles).toBeGreaterThan(nodes.tx.calls);
  expect(counters).toEqual({ count: { seen: 1000, owed: 0 } });
  expect(lcores).toEqual({ 0: traffic });
  expect(port.opackets).toBe(750);
  await finish();
});

test('keeps odd names apart, and pages through more nodes than fit a reply', async () => {
  const odd = ['a,b', 'a/2Cb', '"\\\n\x1b[2J', '__proto__', 'é😀', '/next'];
  const long = Array.from({ length: 248 }, (_, n) => `${'語'.repeat(60)}${n}`);
  const { finish } = await rig.launch(
    async ({ Eal, Graph, nodes }, names) => {
      await Eal.init(['--telemetry']);
      const packets = [{ src: '::1', dst: '::2' }];
      const source = (next) => nodes.generator({ packets, count: 1, next });
      const chain = names.map((name, n) => [
        name,
        nodes.switch({ next: { default: names[n + 1] ?? 'end' } }),
      ]);
      const end = nodes.drop();
      const big = Object.fromEntries([['make', source(names[0])], ...chain, ['end', end]]);
      await new Graph(big, { name: 'big, "odd"' }).start();
      await new Graph({ make: source('end'), end }, { name: 'my-graph' }).start();
    },
    [...odd, ...long],
  );

  const [list, plain, ...refused] = await rig.ask([
    '/graph/list',
    '/graph/nodes,my-graph',
    '/graph/nodes',
    '/graph/nodes,nonesuch',
    '/graph/nodes,my-graph,-1',
    `/graph/nodes,${'x'.repeat(5000)}`,
  ]);
  expect(list.map(decode)).toEqual(['big, "odd"', 'my-graph']);
  expect(Object.keys(plain)).toEqual(['make', 'end']);
  expect(refused).toEqual(['/graph/list', '/graph/list', 'first row', '/graph/list'].map(failure));

  const keys = [];
  for (let first = 0; first !== undefined;) {
    const [{ '/next': next, ...rows }] = await rig.ask([`/graph/nodes,${list[0]},${first}`]);
    keys.push(...Object.keys(rows));
    first = next;
  }
  expect([keys.length, new Set(keys).size]).toEqual([256, 256]);
  expect(keys.filter((key) => !key.includes('//')).map(decode)).toEqual(['make', ...odd, 'end']);
  await finish();
});

test('says so when the event loop is held up, and answers again afterwards', async () => {
  const flag = rig.file('go-on');
  const { finish } = await rig.launch(async ({ Eal }, flag) => {
    await Eal.init({ telemetry: true });
    setImmediate(() => {
      const cell = new Int32Array(new SharedArrayBuffer(4));
      while (!require('node:fs').existsSync(flag)) Atomics.wait(cell, 0, 0, 20);
    });
  }, flag);
  expect(await rig.ask(['/graph/stats'])).toEqual([failure('event loop')]);
  rig.file('go-on', '');
  expect(await rig.ask(['/graph/list', '/graph/stats'])).toEqual([[], failure('no graph')]);
  await finish();
});
