// The software engine under graphs, and between ports.
const { readFile } = require('node:fs/promises');
const { Packet, nodes } = require('node-dpdk');
const { useEal, until, receiveCount, totalDropped } = require('../support/eal');
const { useScratch, toPcap } = require('../support/files');
const { hex } = require('../support/frames');
const { useScripts } = require('../support/scripts');
const { udp, dstPortOf, onPort } = require('./support');

const t = useEal();
const file = useScratch();
const { simple, listen } = useScripts(t);
const twoLcores = () => ({ cpus: [t.eal.lcores[0].cpus, t.eal.lcores.at(-1).cpus] });
const looping = (...frames) =>
  `net_pcap0,rx_pcap=${file('loop.pcap', toPcap(frames))},infinite_rx=1`;

test('a script sees marks and metadata, and sets metadata for egress rules', async () => {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  await input.flows.createBulk([
    onPort(1, 'mark id 4000000000 / set_meta data 0x1234 mask 0xff'),
    onPort(2, 'flag'),
  ]);
  const egress = (meta, actions) =>
    `egress pattern meta data is ${meta} / eth / ipv4 / udp / end actions ${actions} / end`;
  await output.flows.createBulk([egress(0x34, 'set_tp_dst port 11'), egress(7, 'drop')]);
  const look =
    ({ edges, post }) =>
    (packet) => {
      post(JSON.stringify([packet.mark, packet.flagged, packet.meta]));
      if (packet.udp.dstPort === 3) packet.meta = 7;
      return edges.out;
    };
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], next: 'look' }),
    look: nodes.script(simple(look), { next: 'tx' }),
    tx: nodes.tx({ port: output }),
  });
  const { messages } = listen(graph);
  input.send([1, 2, 3].map((dstPort) => udp(dstPort)));
  await graph.start();
  await until(() => messages.length === 3);
  await graph.stop();
  expect(messages).toEqual(['[4000000000,true,52]', '[null,true,null]', '[null,false,null]']);
  expect(graph.stats()).toMatchObject({ received: 3, forwarded: 2, dropped: { flowRule: 1 } });

  expect([7, 0x34].map((meta) => output.send([udp(4)], { meta }))).toEqual([1, 1]);
  const arrived = output
    .receiveWithMetadata()
    .map(({ frame, mark, meta }) => [dstPortOf(frame), mark, meta]);
  expect(arrived).toEqual([11, 2, 11].map((dstPort) => [dstPort, undefined, undefined]));
});

test('a plain packet keeps its metadata, and has no mark', () => {
  const packet = Packet.from(udp(1));
  packet.meta = 5;
  expect([packet.copy().meta, packet.mark, packet.flagged]).toEqual([5, undefined, false]);
  expect(() => (packet.meta = -1)).toThrow(/meta must be/);
});

test('an lcore gets what is steered to its queue, in order, though nothing reads the first', async () => {
  await t.init({ vdevs: ['net_ring0', 'net_ring1'] });
  const [input, output] = t.eal.ports;
  await Promise.all([input.start({ rxQueues: 3 }), output.start()]);
  const graph = t.graph({
    rx: nodes.rx({ queues: [{ port: input, queue: 2 }], next: 'tx' }),
    tx: nodes.tx({ port: output }),
  });
  await graph.start();
  await input.flows.create(onPort(1, 'queue index 2'));
  const frames = Array.from({ length: 600 }, (_, number) => udp(1 + (number % 2), { number }));
  input.send(frames);
  const withPort = (dstPort) => hex(frames.filter((frame) => dstPortOf(frame) === dstPort));
  expect(hex(await receiveCount(output, 300))).toEqual(withPort(1));
  expect(hex(await receiveCount(input, 300))).toEqual(withPort(2));
});

test.each(['port_id id', 'represented_port ethdev_port_id'])(
  '%s sends from another port, beside the graph that has its queue',
  async (action) => {
    await t.init({ vdevs: [looping(udp(1), udp(2)), 'net_null0'] });
    const [input, output] = t.eal.ports;
    await input.start();
    await output.start();
    const graph = t.graph({
      rx: nodes.rx({ ports: [input], next: 'drop' }),
      drop: nodes.drop(),
    });
    const own = t.graph({
      traffic: nodes.generator({ packets: [udp(3)], next: 'tx' }),
      tx: nodes.tx({ port: output }),
    });
    await graph.start({ cpus: twoLcores().cpus.slice(0, 1) });
    await own.start();
    const flow = await input.flows.create(onPort(1, `count / ${action} ${output.id}`));
    await until(
      () =>
        graph.stats().received > 200_000 &&
        output.stats().txPackets > own.stats().forwarded + 200_000,
    );
    await Promise.all([own.stop(), graph.stop()]);
    const { hits } = await flow.query();
    expect(output.stats().txPackets).toBe(own.stats().forwarded + hits);

    const lost = [];
    input.flows.on('lost', (event) => lost.push(event));
    await graph.start();
    await output.close();
    await until(() => input.flows.stats().missed > 0 && lost.length > 0);
    expect([lost.length, lost[0].flow, flow.closed]).toEqual([1, flow, true]);
    expect(lost[0].error.message).toMatch(/port/);
  },
);

// A sleeping lcore takes about 15,000 packets a second, and would need minutes.
test('an lcore does not sleep while rules take all of its packets', async () => {
  await t.init({ vdevs: [looping(udp(1))] });
  const [input] = t.eal.ports;
  await input.start();
  await input.flows.create(onPort(1, 'drop'));
  const graph = t.graph({ rx: nodes.rx({ ports: [input], next: 'drop' }), drop: nodes.drop() });
  await graph.start({ idle: 'backoff' });
  await until(() => input.flows.stats().dropped > 3_000_000);
  expect(graph.stats().received).toBe(0);
});

test('a batch with too many duplicates never meets a packet, and validate agrees', async () => {
  await t.init({ vdevs: [looping(udp(1))] });
  const [input] = t.eal.ports;
  await input.start();
  const copies = (count) => Array(count).fill(onPort(2, 'count'));
  await input.flows.createBulk(copies(1000));
  const graph = t.graph({ rx: nodes.rx({ ports: [input], next: 'drop' }), drop: nodes.drop() });
  await graph.start({ idle: 'poll' });
  const others = Array.from({ length: 20_000 }, (_, n) => onPort(n + 3, 'count'));
  await expect(
    input.flows.createBulk([onPort(1, 'drop'), ...others, ...copies(25)]),
  ).rejects.toMatchObject({ code: 'ENOSPC', ruleIndex: 20_025 });
  expect([input.flows.stats().dropped, input.flows.size]).toEqual([0, 1000]);
  await input.flows.createBulk(copies(24));
  await expect(input.flows.validate(copies(1)[0])).rejects.toMatchObject({ code: 'ENOSPC' });
});

test('resets under traffic lose no hit', async () => {
  await t.init({ vdevs: [looping(udp(1))] });
  const [input] = t.eal.ports;
  await input.start();
  const flow = await input.flows.create(onPort(1, 'count'));
  const graph = t.graph({ rx: nodes.rx({ ports: [input], next: 'drop' }), drop: nodes.drop() });
  await graph.start({ idle: 'poll' });
  let total = 0;
  while (total < 1_000_000) total += (await flow.query({ reset: true })).hits;
  await graph.stop();
  expect(total + (await flow.query()).hits).toBe(input.stats().rxPackets);
});

test("a stalled lcore does not let rule changes take all of Node's pool threads", async () => {
  const [input, ...others] = await t.ports(
    [0, 1, 2, 3, 4].map((n) => `net_ring${n}`),
    { rxQueues: 2, txQueues: 2 },
  );
  const gate = new Int32Array(new SharedArrayBuffer(8));
  const hold =
    ({ edges, options }) =>
    () => {
      Atomics.store(options.gate, 0, 1);
      while (Atomics.load(options.gate, 1) === 0);
      return edges.out;
    };
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], next: 'hold' }),
    hold: nodes.script(simple(hold), { next: 'drop', options: { gate } }),
    drop: nodes.drop(),
  });
  await graph.start({ stallTimeout: 60_000 });
  input.send([udp(1)]);
  await until(() => Atomics.load(gate, 0) === 1);
  const created = others.map((port) => port.flows.create(onPort(1, 'queue index 1')));
  try {
    for (let n = 0; n < 20; n++) await readFile(__filename);
  } finally {
    Atomics.store(gate, 1, 1);
  }
  expect(await Promise.all(created)).toHaveLength(4);
});

test('a redirected frame arrives whole, past the egress rules of its port', async () => {
  const [first, second] = await t.ports(['net_ring0', 'net_ring1']);
  await first.flows.create(onPort(1, 'port_id id 1 / passthru'));
  await second.flows.createBulk([onPort(1, 'drop', 'egress'), onPort(2, 'port_id id 0')]);
  first.send([udp(1)]);
  expect(hex([...first.receive(), ...second.receive()])).toEqual(hex([udp(1), udp(1)]));
});

test('every packet is accounted for while rules come and go under two lcores', async () => {
  const capture = file('busy.pcap', toPcap(Array.from({ length: 64 }, (_, n) => udp(n))));
  await t.init({
    vdevs: [`net_pcap0,rx_pcap=${capture},rx_pcap=${capture},infinite_rx=1`, 'net_null0'],
  });
  const [input, output] = t.eal.ports;
  await Promise.all([input.start({ rxQueues: 2 }), output.start({ txQueues: 2 })]);
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], next: 'tx' }),
    tx: nodes.tx({ port: output }),
  });
  await graph.start(twoLcores());
  const actions = [
    'drop',
    'queue index 1',
    'rss',
    'dec_ttl / mark id 1',
    'jump group 1',
    'of_push_vlan ethertype 0x8100',
  ];
  for (let round = 0; round < 30; round++) {
    const made = await input.flows.createBulk(
      Array.from({ length: 200 }, (_, n) => onPort(n, actions[(n + round) % 6])),
    );
    await output.flows.create(onPort(round, 'drop', 'egress'));
    const before = graph.stats().received;
    await until(() => graph.stats().received > before + 2000);
    await (round % 2
      ? input.flows.flush()
      : Promise.all(made.slice(0, 50).map((flow) => flow.destroy())));
    if (round % 5 === 0) await output.flows.flush();
  }
  await graph.stop();

  const stats = graph.stats();
  const { dropped, missed, failed } = input.flows.stats();
  const waiting = input.stats().rxPackets - stats.received - dropped - missed;
  expect([failed, stats.forwarded + totalDropped(stats)]).toEqual([0, stats.received]);
  expect([stats.forwarded, stats.dropped.flowRule]).toEqual([
    output.stats().txPackets,
    output.flows.stats().dropped,
  ]);
  // The capture's packets are held in mbufs too.
  expect(waiting).toBe(input.config.pool.inUse - 2 * 64);
});
