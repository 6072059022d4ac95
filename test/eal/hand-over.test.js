// Route tables and classifiers on other threads, and what is refused the trip.
const { once } = require('node:events');
const dpdk = require('node-dpdk');
const { runNode, udp } = require('node-dpdk/testing');
const { useEal, until, expectDpdkError, expectMisuse } = require('../support/eal');
const { useScripts } = require('../support/scripts');
const { useWorkers } = require('../support/threads');
const { OBJECTS } = require('../sturdy/conventions/objects');

const { FlowClassifier, Graph, Mempool, Packet, RouteTable, nodes } = dpdk;
const t = useEal();
const inWorker = useWorkers();
const { simple, save, listen } = useScripts(t);

const MAC = '02:00:00:00:00:07';
const twoPorts = () => t.ports(['net_null0', 'net_null1']);
const idle = (options) =>
  t.graph({
    script: nodes.script(simple('() => () => {}'), { source: true, next: 'drop', options }),
    drop: nodes.drop(),
  });

describe('a RouteTable', () => {
  test('gives a worker its routes, with the ids of their ports', async () => {
    const [, port] = await twoPorts();
    const routes = t.routes();
    routes.add('10.0.0.0/8', { port, mac: MAC });
    routes.add('2001:db8::/32', { port, mac: MAC });
    const seen = await inWorker(({ RouteTable }, clone) => {
      const routes = RouteTable.from(clone);
      let refusal;
      try {
        routes.lookup('10.0.0.1').port.stop();
      } catch ({ code, message }) {
        refusal = { code, message };
      }
      return [routes.size, routes.lookup('10.1.2.3'), [...routes].length, refusal];
    }, routes).done;
    expect(seen).toEqual([
      2,
      { prefix: '10.0.0.0/8', port: { id: 1 }, mac: MAC },
      2,
      { code: 'EPERM', message: expect.stringContaining('port 1 belongs to the thread') },
    ]);
  });

  test('takes changes from a worker, which hold its ports as any other does', async () => {
    const [first, second] = await twoPorts();
    const routes = t.routes();
    routes.add('10.0.0.0/8', { port: first, mac: MAC });
    const refusals = await inWorker(async ({ RouteTable }, clone) => {
      const routes = RouteTable.from(clone);
      const { port, mac } = routes.lookup('10.0.0.1');
      routes.add('172.16.0.0/12', { port, mac });
      await routes.load([{ prefix: '192.0.2.0/24', port: 1, mac }]);
      routes.delete('10.0.0.0/8');
      const attempts = [
        async () => routes.add('::/0', { port: 9, mac }),
        () => routes.load([{ prefix: '::/0', port: 9, mac }]),
        async () => routes.add('::/0', { port: { id: 1 }, mac }),
      ];
      return Promise.all(attempts.map((each) => each().catch((error) => error.message)));
    }, routes).done;
    expect(refusals).toEqual([
      expect.stringContaining('there is no port 9'),
      expect.stringContaining('there is no port 9'),
      expect.stringMatching(/nextHop.port must be .*a port's id/),
    ]);
    expect([...routes].map(({ prefix, port }) => [prefix, port])).toEqual([
      ['172.16.0.0/12', first],
      ['192.0.2.0/24', second],
    ]);
    await expectDpdkError(() => second.close(), 'EBUSY', /in use by a route table/);
  });

  test('lets a script choose the egress port of each packet', async () => {
    const [first, second] = await twoPorts();
    const routes = t.routes();
    routes.add('10.0.0.0/8', { port: first, mac: MAC });
    routes.add('10.9.0.0/16', { port: second, mac: MAC });
    const module = save(() => ({
      edges: ['port0', 'port1', 'none'],
      setup:
        ({ edges, options }) =>
        (packet) => {
          const route = options.routes.lookup(packet.ipv4.dst);
          return route ? edges[`port${route.port.id}`] : edges.none;
        },
    }));
    const next = { port0: 'a', port1: 'b', none: 'c' };
    const frames = ['10.1.1.1', '10.9.1.1', '11.1.1.1'].map((dst) => udp({ dst }));
    const { out } = await runNode(nodes.script(module, { next, options: { routes } }), frames);
    expect([out.a, out.b, out.c].map(([frame]) => Buffer.from(frame))).toEqual(frames);
  });

  test('refuses its owner a close under a route node, and outlives the others', async () => {
    const [port] = await twoPorts();
    const routes = new RouteTable();
    routes.add('0.0.0.0/0', { port, mac: MAC });
    const [other, clone] = [RouteTable.from(routes), structuredClone(routes)];
    const graph = t.graph({
      make: nodes.generator({ packets: [udp()], rate: 10_000, next: 'route' }),
      route: nodes.route(other, { next: 'tx' }),
      tx: nodes.tx(),
    });
    await graph.start();
    await expectDpdkError(() => routes.close(), 'EBUSY', /in use by graph node "route"/);
    await graph.stop();
    routes.close();

    await graph.start();
    other.close();
    await until(() => graph.stats().forwarded > 10);
    await graph.stop();
    await expectDpdkError(() => RouteTable.from(clone), 'EBADF', /closed/);
    await port.close();
  });

  test.each([
    ['adds', (routes, route) => routes.add(route.prefix, { port: 0, mac: route.mac })],
    ['loads', (routes, route) => routes.load(Array(20_000).fill(route))],
  ])('is ended, with its ports, by an Eal that closes while a worker %s', async (_, change) => {
    const [port] = await twoPorts();
    const user = inWorker(
      `async ({ RouteTable }, clone, port) => {
        const routes = RouteTable.from(clone);
        try {
          for (;;) {
            await (${change})(routes, { prefix: '10.0.0.0/8', port: 0, mac: '${MAC}' });
            port.postMessage('using');
          }
        } catch (error) { return [error.code, routes.closed]; }
      }`,
      new RouteTable(),
    );
    await user.next();
    await t.eal.close();
    expect(port.closed).toBe(true);
    expect(await user.done).toEqual([expect.stringMatching(/^E(BADF|NODEV)$/), true]);
  });
});

describe('a FlowClassifier', () => {
  const RULES = [
    { dst: '10.0.0.0/8', dstPort: { value: 53, mask: 0xff }, label: 'näme\n"x"' },
    { dst: '10.9.0.0/16', priority: 1 },
  ];

  test('classifies in a worker, which reads its rules and adds to its counts', async () => {
    await t.init();
    const classifier = t.track(new FlowClassifier());
    await classifier.add(RULES);
    const frames = [
      udp({ dst: '10.9.0.1', dstPort: 53 }),
      udp({ dst: '10.9.0.1', dstPort: 54 }),
      udp({ dst: '11.0.0.1' }),
    ];
    classifier.classify(frames, new Int32Array(3));
    const seen = await inWorker(
      async ({ FlowClassifier }, { clone, frames }) => {
        const it = FlowClassifier.from(clone);
        const ids = new Int32Array(3);
        it.classify(frames, ids);
        const refusal = await it.add({}).catch(({ code }) => code);
        return [[...ids], it.size, it.get(1), it.get(2), [...it], it.stats().rebuilds, refusal];
      },
      { clone: classifier, frames },
    ).done;
    expect(seen).toEqual([[0, 1, -1], 2, RULES[1], null, [...RULES.entries()], 1, 'EPERM']);
    expect(classifier.count(0)).toEqual({ hits: 2, bytes: 2 * frames[0].length });
    expect(classifier.stats().unmatched.hits).toBe(2);
  });

  test('counts exactly on two lcores, which meet each change and outlast its owner', async () => {
    await t.init();
    const classifier = new FlowClassifier();
    await classifier.add(RULES[1]);
    const module = simple(`({ edges, options: { classifier }, post }) => {
      const [key, id] = [new Uint8Array(16), new Int32Array(1)];
      return {
        packet(packet) {
          packet.fiveTuple(key);
          classifier.classifyKeys(key, id);
          return edges.out;
        },
        message: () => post([...classifier].map(([id]) => id)),
      };
    }`);
    const graph = t.graph({
      make: nodes.generator({ packets: [udp({ dst: '10.9.0.1' })], count: 20_000, next: 'it' }),
      it: nodes.script(module, { next: 'drop', options: { classifier } }),
      drop: nodes.drop(),
    });
    const { messages } = listen(graph);
    const [cpu] = t.eal.lcores.at(-1).cpus;
    await graph.start({ cpus: [cpu, t.eal.lcores[0].cpus] });
    await until(() => graph.stats().received === 20_000);
    expect(classifier.count(0).hits).toBe(20_000);

    await classifier.add(RULES[0], { replace: true });
    classifier.close();
    graph.post('it', 0);
    await until(() => messages.length === 2);
    expect(messages.map((ids) => [...ids])).toEqual([[1], [1]]);
  });

  test('has the same labels for a node that is given another use of it', async () => {
    await t.init();
    const classifier = t.track(new FlowClassifier());
    await classifier.add([
      { dstPort: 1, label: 'one' },
      { dstPort: 2, label: 'two' },
    ]);
    const node = nodes.classify(FlowClassifier.from(classifier), { next: { two: 'b', one: 'a' } });
    const { out } = await runNode(node, [udp({ dstPort: 1 })]);
    expect([out.a.length, out.b.length]).toEqual([1, 0]);
  });

  test('is closed for a worker in mid-use when the Eal closes', async () => {
    await t.init();
    const classifier = new FlowClassifier();
    await classifier.add(RULES);
    const user = inWorker(({ FlowClassifier }, clone, port) => {
      const it = FlowClassifier.from(clone);
      port.postMessage('using');
      try {
        for (;;) it.classifyKeys(new Uint8Array(1600), new Int32Array(100));
      } catch (error) {
        return [error.code, it.closed];
      }
    }, classifier);
    await user.next();
    await t.eal.close();
    expect(await user.done).toEqual(['EBADF', true]);
  });
});

describe("in a script's options", () => {
  const SHARED =
    /^(Ring|PacketRing|Rcu|Toeplitz|PredictableRss|Hash|HashList|RouteTable|FlowClassifier)$/;
  // These need root or a descriptor, or are plain objects with functions, as is tested below.
  const ELSEWHERE = /^(Interrupt|NamespaceHost|InterfaceProxy|RouteMirror|Attachment|RemoteTrace)$/;
  const bound = Object.entries({
    ...OBJECTS,
    Packet: () => Packet.from(udp()),
    NodeDefinition: () => nodes.drop(),
  }).filter(([name]) => !SHARED.test(name) && !ELSEWHERE.test(name));

  test.each(bound)('a %s is refused by name, before an lcore starts', async (name, make) => {
    const eal = await t.init({ inspect: true });
    const options = { all: [1, { 'the thing': await make({ eal }) }] };
    await expectMisuse(
      () => idle(options).start(),
      new RegExp(`options.options.all\\[1\\]\\['the thing'\\] is an? ${name}, which cannot leave`),
    );
    await eal.close();
  });

  test('a function is named too, and a port says what to give', async () => {
    const [port] = await twoPorts();
    await expectMisuse(() => idle({ hooks: { log() {} } }), /options.hooks.log is a function/);
    await expectMisuse(() => idle({ wan: port }), /options.wan is a Port, .*; give its id/);
  });

  test('an object without end is refused', async () => {
    const endless = () => ({
      get next() {
        return endless();
      },
    });
    await expectMisuse(() => idle(endless()), /must be plain data/);
  });

  test("plain data passes: circles, flow rules, errors and a port's configuration", async () => {
    const [port] = await twoPorts();
    const options = {
      rule: dpdk.FlowRule.parse('ingress pattern end actions drop / end'),
      error: Object.assign(new Error('kept'), { toJSON() {} }),
      config: port.config,
    };
    options.self = new Set([options, dpdk.subnet('10.0.0.0/8')]);
    const graph = idle(options);
    await graph.start();
    expect(graph.running).toBe(true);
  });
});

test('a message is refused likewise, and one that is shared opens with from', async () => {
  const [port] = await twoPorts();
  const routes = t.routes();
  routes.add('::/0', { port, mac: MAC });
  const module = simple(`({ post }) => ({
    poll() {},
    message(clone) {
      const routes = dpdk.RouteTable.from(clone);
      post(routes.size);
      routes.close();
    },
  })`);
  const graph = t.track(
    new Graph({ it: nodes.script(module, { source: true, next: 'drop' }), drop: nodes.drop() }),
  );
  await graph.start();
  const pool = new Mempool({ capacity: 8 });
  await expectMisuse(() => graph.post('it', { pool }), /data.pool is a Mempool, which cannot/);
  graph.post('it', routes);
  expect((await once(graph, 'message'))[0].data).toBe(1);
});
