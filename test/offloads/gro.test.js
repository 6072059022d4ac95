const { Mempool, Packet, nodes, trace } = require('node-dpdk');
const { linkedPorts, runGraph } = require('node-dpdk/testing');
const { useEal, receiveCount } = require('../support/eal');
const { hex, numbered } = require('../support/frames');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');
const { useScripts } = require('../support/scripts');
const { ACK, FIN, PSH, SYN, data, frame, segments } = require('./model');

const t = useEal();
const { simple } = useScripts(t);

/** `merged` is what a script behind the node saw, and `wire` what then left the port. */
async function merge(frames, options) {
  const [port] = await linkedPorts(options);
  const script = simple(({ edges, post }) => (packet) => {
    post([packet.toBuffer().toString('hex'), packet.txSegmentSize]);
    return edges.out;
  });
  const result = await runGraph(
    {
      rx: nodes.rx({ ports: [port], burst: 256, next: 'gro' }),
      gro: nodes.gro({ next: 'script' }),
      script: nodes.script(script, { next: 'tx' }),
      tx: nodes.tx({ port }),
    },
    frames,
    { timeout: 30_000 },
  );
  const merged = result.messages.map((message) => message.data);
  expect(result.dropped).toEqual({});
  expect(result.nodes.gro.counters).toEqual({ merged: frames.length - merged.length });
  return { merged, wire: hex(result.sent.get(port)) };
}

test('runs become one packet each, which leaves as it came if it exceeds the MTU', async () => {
  await t.init();
  const long = [
    { payload: data(4500), flags: ACK | PSH, seq: 0xfffffc00, tcpOptions: data(12) },
    { payload: data(5000), version: 6, vlans: [5] },
  ];
  const short = { payload: data(250), port: 7 };
  const runs = [...long.map((one) => segments(one, 1000)), segments(short, 100)];
  const [other] = numbered(1);
  const mixed = [0, 1, 2, 3, 4].flatMap((i) => runs.flatMap((run) => run[i] ?? []));
  const { merged, wire } = await merge(mixed.toSpliced(4, 0, other));
  const whole = hex([...long.map(frame), frame(short), other]);
  expect(merged).toEqual([1000, 1000, 100, undefined].map((size, i) => [whole[i], size]));
  expect(wire).toEqual(hex([...runs[0], ...runs[1], frame(short), other]));
});

test.each([
  [1460, 1],
  [1462, 2],
])('a run with %i bytes of data leaves as %i, by an MTU of 1500', async (size, count) => {
  await t.init();
  const { wire } = await merge(segments({ payload: data(size) }, size / 2));
  expect(wire).toHaveLength(count);
});

test('segments that differ in anything that merging would lose pass untouched', async () => {
  await t.init();
  const payload = data(100);
  const differences = [
    ...[{ ttl: 9 }, { vlans: [6] }, { ack: 78 }, { window: 1 }, { tcpOptions: Buffer.alloc(4) }],
    ...[{ seq: 1101 }, { seq: 900 }, { flags: ACK | FIN }, { flags: ACK | SYN }, { wrongL4: true }],
    ...[{ payload: data(101) }, { payload: data(0) }, { padding: 2 }, { extended: true }],
    ...[{ dstMac: '02:00:00:00:00:01' }, { kind: 'udp' }],
  ];
  const ofIpv4 = [{ id: 2 }, { wrongIp: true }, { dontFragment: true }, { fragment: 0x2000 }];
  const frames = [
    ...[...differences, ...ofIpv4].map((one) => [4, {}, one]),
    ...differences.map((one) => [6, {}, one]),
    ...[{ wrongL4: true }, { flags: ACK | PSH }].map((one) => [4, one, {}]),
  ].flatMap(([version, first, second], port) => {
    const common = { version, port, payload, vlans: [5], tcpOptions: data(4) };
    return [frame({ ...common, ...first }), frame({ ...common, seq: 1100, id: 1, ...second })];
  });
  expect((await merge(frames)).wire).toEqual(hex(frames));
});

test('a run ends at what a script can hold, and where the IPv4 id wraps', async () => {
  await t.init();
  const frames = [
    ...segments({ payload: data(100 * 1440), version: 6 }, 1440),
    ...segments({ payload: data(8 * 1460), id: 0xfffc, flags: ACK | PSH }, 1460),
  ];
  const { merged, wire } = await merge(frames);
  expect(merged.map(([bytes]) => bytes.length / 2)).toEqual([
    ...[45, 45, 10].map((count) => 74 + count * 1440),
    ...[4, 4].map((count) => 54 + count * 1460),
  ]);
  expect(wire).toEqual(hex(frames));
});

test('a trace follows the first of a run to the port, and ends the others', async () => {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], next: 'gro' }),
    gro: nodes.gro({ next: 'tx' }),
    tx: nodes.tx({ port: output }),
  });
  await graph.start();
  const tracing = await trace(graph, { count: 2 });
  input.send(segments({ payload: data(2000) }, 1000));
  const outcomes = [];
  for await (const { number, steps } of tracing) {
    outcomes[number - 1] = steps.map(({ outcome }) => outcome);
  }
  expect(outcomes).toEqual([
    ['passed', 'passed', 'sent'],
    ['passed', 'merged'],
  ]);
});

test.each([100, 2048])('each flow leaves as it came, in mbufs of %i', async (dataRoom) => {
  const { below, pick } = seeded(dataRoom);
  await t.init();
  const [near, far] = await linkedPorts({ pool: new Mempool({ capacity: 16_000, dataRoom }) });
  const graph = t.graph({
    rx: nodes.rx({ ports: [near], burst: 256, next: 'gro' }),
    gro: nodes.gro({ next: 'tx' }),
    tx: nodes.tx({ port: near }),
  });
  await graph.start();
  // No two segments fit in the MTU, so none stay merged. Damage spares what tells the flows apart.
  const flowOf = (bytes) => bytes[11];
  const byFlow = (frames) => hex(frames.toSorted((a, b) => flowOf(a) - flowOf(b)));
  let total = 0;
  for (let round = scaled(4, 150); round > 0; round--) {
    const flows = Array.from({ length: pick([2, 30]) }, (_, port) => {
      const fields = { port, version: pick([4, 6]), id: pick([0, 0xfffd]), flags: ACK | PSH };
      const size = pick([800, 1400]);
      const run = segments({ ...fields, payload: data(size * (1 + below(12))) }, size);
      for (const bytes of run) bytes[11] = port;
      for (const bytes of run) if (below(6) === 0) bytes[12 + below(70)] ^= 1 << below(8);
      return run;
    });
    const frames = [];
    while (flows.some((run) => run.length > 0)) frames.push(...pick(flows).splice(0, 1 + below(3)));
    expect(far.send(frames)).toBe(frames.length);
    const out = await receiveCount(far, frames.length);
    // A damaged frame may belong to no flow, and so be overtaken.
    expect(hex(out).sort()).toEqual(hex(frames).sort());
    const sound = (all) => all.filter((one) => Packet.from(one).tcp?.checksumValid);
    expect(byFlow(sound(out))).toEqual(byFlow(sound(frames)));
    total += frames.length;
  }
  await graph.stop();
  const stats = graph.stats();
  expect(stats).toMatchObject({ received: total, forwarded: total, dropped: {} });
  expect(stats.nodes.gro.counters.merged).toBeGreaterThan(0);
});
