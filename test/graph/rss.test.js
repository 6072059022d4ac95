const { PacketRing, PredictableRss, Toeplitz, nodes } = require('node-dpdk');
const { useEal, until, totalDropped, expectDpdkError, expectMisuse } = require('../support/eal');
const { address, ip, numbered } = require('../support/frames');
const { toeplitz } = require('../support/hashes');
const { seeded } = require('../support/random');
const { useScripts } = require('../support/scripts');
const { sharedWords } = require('../support/threads');

const t = useEal();
const { simple, listen } = useScripts(t);
const lcores = (count) => ({ cpus: Array(count).fill(t.eal.lcores.flatMap(({ cpus }) => cpus)) });

test.each([
  ['by default', {}, (hash) => (hash & 127) % 3],
  [
    'over chosen lcores',
    { lcores: [2, 1], key: new Toeplitz(Toeplitz.symmetricKey) },
    (hash) => 2 - (hash & 1),
  ],
  [
    'by a table, without ports',
    { reta: [1, 0, 2, 2], ports: false, key: seeded(1).bytes(52) },
    (hash) => [1, 0, 2, 2][hash & 3],
  ],
])('each packet goes to the lcore of its hash %s', async (_, options, lcoreOf) => {
  await t.init();
  const random = seeded('flows');
  const key = options.key?.key ?? options.key ?? Toeplitz.standardKey;
  const cases = Array.from({ length: 300 }, (__, n) => {
    const prefix = n % 2 ? '2001:db8::' : '10.0.0.';
    const [src, dst] = [0, 1].map(() => prefix + random.below(256));
    const [protocol, payload] = [random.pick([6, 17, 132, 1]), random.bytes(20)];
    const frame = ip({ src, dst, protocol, payload, vlans: [1, 2].slice(n % 3) });
    const fragment = n % 6 === 2 && n % 4 === 0;
    if (fragment) frame[20] = 0x20;
    const ports = payload.subarray(
      0,
      protocol === 1 || fragment || options.ports === false ? 0 : 4,
    );
    return { frame, hash: toeplitz(key, Buffer.concat([address(src), address(dst), ports])) };
  });
  cases.push({ frame: numbered(1)[0], hash: undefined });

  const ring = t.track(new PacketRing({ capacity: 512 }));
  const report =
    ({ edges, post, lcore }) =>
    (packet) => (post([packet.toBuffer().toString('hex'), lcore, packet.rssHash]), edges.out);
  const graph = t.graph({
    source: nodes.dequeue(ring, { next: 'rss' }),
    rss: nodes.rss({ ...options, next: 'report' }),
    report: nodes.script(simple(report), { next: 'drop' }),
    drop: nodes.drop(),
  });
  const { messages } = listen(graph);
  await graph.start(lcores(3));
  ring.send(cases.map(({ frame }) => frame));
  await until(() => messages.length === cases.length);
  await graph.stop();
  expect(messages.map(String).sort()).toEqual(
    cases
      .map(({ frame, hash }) => String([frame.toString('hex'), lcoreOf(hash ?? 0), hash]))
      .sort(),
  );
  expect(graph.stats()).toMatchObject({ received: 301, dropped: { drop: 301 } });
});

// 64 flows, whose packets carry their number in the flow.
const numberedSource = () =>
  nodes.script(
    simple(`({ edges, allocate, lcore, counters }) => {
      const frame = dpdk.Packet.build({ ipv4: {}, udp: {}, payload: '12345678' }).toBuffer();
      let made = 0;
      return () => {
        for (let i = 0, packet; lcore === 0 && i < 48 && (packet = allocate(frame.length)); i++, made++) {
          packet.write(frame);
          packet.udp.srcPort = made % 64;
          packet.setUint32(42, 1 + Math.floor(made / 64));
          packet.send(edges.out);
        }
      };
    }`),
    { source: true, next: 'rss' },
  );

test('flows stay in order, and no packet is lost, through updates and a stop under traffic', async () => {
  await t.init();
  // The last number seen in each flow, and then how often one was not the next.
  const seen = sharedWords(65);
  const follow =
    ({ edges, options: { seen } }) =>
    (packet) => {
      const number = packet.getUint32(42);
      if (Atomics.exchange(seen, packet.udp.srcPort, number) !== number - 1)
        Atomics.add(seen, 64, 1);
      return edges.out;
    };
  // The rings hold more than the pool has, so that the source waits and nothing drops.
  const rss = (options) => nodes.rss({ ringSize: 32768, ...options });
  const graph = t.graph({
    source: numberedSource(),
    rss: rss({ next: 'again' }),
    again: rss({ key: seeded(2).bytes(40), next: 'follow' }),
    follow: nodes.script(simple(follow), { next: 'drop', options: { seen } }),
    drop: nodes.drop(),
  });
  await graph.start(lcores(3));
  for (const change of [
    { lcores: [1, 2] },
    { reta: [2, 0] },
    { next: 'follow' },
    { lcores: [1], next: 'follow' },
    { next: 'follow' },
  ]) {
    const before = graph.stats().received;
    await until(() => {
      const stats = graph.stats();
      expect(stats.received).toBe(stats.forwarded + totalDropped(stats));
      return stats.received > before + 20_000;
    });
    await graph.update({ rss: rss({ next: 'again', ...change }) });
  }
  await graph.stop();
  const stats = graph.stats();
  const made = stats.nodes.source.packets;
  expect([seen[64], stats.received, stats.dropped]).toEqual([0, made, { drop: made }]);
  expect(seen.reduce((sum, last) => sum + last)).toBe(made);
  expect(stats.lcores.every((lcore) => lcore.nodes.follow.packets > 0)).toBe(true);
});

test('what a slow lcore has no room for is dropped and counted', async () => {
  await t.init();
  const graph = t.graph({
    traffic: nodes.generator({
      packets: [{ src: '10.0.0.0/8', dst: '192.0.2.1' }],
      count: 100_000,
      next: 'rss',
    }),
    rss: nodes.rss({ ringSize: 4, next: 'drop' }),
    drop: nodes.drop(),
  });
  await graph.start(lcores(2));
  await until(() => graph.stats().received === 100_000);
  const { drop, ringFull } = graph.stats().dropped;
  expect(ringFull).toBeGreaterThan(0);
  expect(drop + ringFull).toBe(100_000);
});

test('an lcore that dies does not keep the others from stopping, and leaks nothing', async () => {
  await t.init();
  const graph = t.graph({
    source: numberedSource(),
    rss: nodes.rss({ next: 'fatal' }),
    fatal: nodes.script(
      simple(
        ({ edges, lcore }) =>
          () =>
            lcore === 1 ? process.exit(3) : edges.out,
      ),
      { next: 'drop' },
    ),
    drop: nodes.drop(),
  });
  const { faults } = listen(graph);
  await graph.start(lcores(3));
  await until(() => faults.length > 0);
  expect([faults[0].kind, graph.running]).toEqual(['died', false]);
});

test('a start that fails on one lcore ends the others', async () => {
  await t.init();
  const graph = t.graph({
    source: numberedSource(),
    rss: nodes.rss({ next: 'fatal' }),
    fatal: nodes.script(
      simple(({ edges, lcore }) => (lcore === 1 ? 'wrong' : () => edges.out)),
      { next: 'drop' },
    ),
    drop: nodes.drop(),
  });
  await expectMisuse(() => graph.start(lcores(3)), /result of setup/);
});

test('each lcore that it reaches needs a Tx queue, and wrong options are named', async () => {
  const [port] = await t.ports(['net_null0']);
  const graph = (options) =>
    t.graph({
      rx: nodes.rx({ ports: [port], next: 'rss' }),
      rss: nodes.rss({ next: 'tx', ...options }),
      tx: nodes.tx(),
    });
  await expectDpdkError(() => graph().start(lcores(2)), 'EBUSY', /Tx queue/);
  await expectMisuse(
    () => graph({ reta: [0, 2] }).start(lcores(2)),
    /reta\[1\] must be an integer from 0 to 1/,
  );
  await expectMisuse(() => graph({ reta: [0, 1, 0] }), /length of reta must be a power of two/);
  await expectMisuse(() => graph({ reta: [0], lcores: [0] }), /not both/);
  await expectMisuse(() => graph({ key: Buffer.alloc(16) }), /too short for an IPv6 tuple/);
  const key = new PredictableRss({ retaSize: 4, helpers: { port: { offset: 80, length: 16 } } });
  await expectMisuse(
    () => graph({ key, reta: Array(8).fill(0) }),
    /from 1 to 4 \(the key's retaSize\)/,
  );
  await expectMisuse(() => graph({ ringSize: 0 }), /ringSize/);
  await expectMisuse(() => graph({ next: undefined }), /node 'rss' has no edge/);

  const handing = graph({ lcores: [1] });
  await handing.start(lcores(2));
  await until(() => handing.stats().lcores[1].forwarded > 1000);
  expect(handing.stats().lcores[0].forwarded).toBe(0);
});
