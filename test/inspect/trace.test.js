const { Loop, Packet, PacketRing, formatTrace, nodes, trace } = require('node-dpdk');
const { useEal, until, expectDpdkError, expectMisuse } = require('../support/eal');
const { hex, ipv4, ipv6, numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');
const { between, path, traced, udpOnly } = require('./support');

const t = useEal();
const { save, simple, listen } = useScripts(t);

test('follows the next matching packets through every node, with headers and fates', async () => {
  const filter = save(() => ({
    edges: ['pass', 'block'],
    setup:
      ({ edges }) =>
      (packet) =>
        packet.ipv4?.dst === '10.0.1.66' ? edges.block : edges.pass,
  }));
  const { graph, output, send } = await between(t, (port) => {
    const routes = t.routes();
    routes.add('10.0.1.0/24', { port, mac: '02:00:00:00:00:01' });
    return {
      filter: nodes.script(filter, { next: { pass: 'route', block: 'blocked' } }),
      route: nodes.route(routes, { next: 'tx' }),
      tx: nodes.tx(),
      blocked: nodes.drop(),
    };
  });
  const udp = (dst, ttl = 9) =>
    Packet.build({
      eth: { src: '02:00:00:00:00:aa', dst: '02:00:00:00:00:bb' },
      ipv4: { src: '192.0.2.1', dst, ttl },
      udp: { srcPort: 1000, dstPort: 53 },
      payload: Buffer.alloc(300),
    }).toBuffer();
  const frames = [ipv6(), udp('10.0.1.1'), udp('10.0.1.66'), udp('10.0.2.1'), udp('10.0.1.1', 1)];
  const packets = await traced(graph, { filter: 'udp port 53', count: 4 }, () =>
    send([...frames, udp('10.0.1.2')]),
  );

  expect(packets.map(path)).toEqual([
    'rx:next filter:pass route:next tx:sent',
    'rx:next filter:block blocked:blocked',
    'rx:next filter:pass route:noRoute',
    'rx:next filter:pass route:ttlExpired',
  ]);
  const sent = output.receive();
  expect(sent).toHaveLength(2);
  const starts = [frames[1], sent[0]].map((frame) => frame.subarray(0, 256));
  expect([0, 3].map((n) => packets[0].steps[n].hex)).toEqual(hex(starts));
  expect(formatTrace(packets[0])).toBe(`packet 1
  rx (lcore 0): -> filter
      342 bytes
      eth 02:00:00:00:00:aa > 02:00:00:00:00:bb, type 0x0800
      ipv4 192.0.2.1 > 10.0.1.1, ttl 9, protocol 17
      udp 1000 > 53
  filter: pass -> route
  route: -> tx
      eth ${output.mac} > 02:00:00:00:00:01, type 0x0800
      ipv4 192.0.2.1 > 10.0.1.1, ttl 8, protocol 17
  tx: sent by port 1
`);
});

test('can pick packets as they leave a later node', async () => {
  const retarget =
    ({ edges }) =>
    (packet) => ((packet.udp.dstPort = 7), edges.out);
  const { graph, send } = await between(t, (port) => ({
    edit: nodes.script(simple(retarget), { next: 'split' }),
    ...udpOnly(port),
  }));
  const options = { node: 'edit', filter: 'dst port 7', count: 1 };
  const packets = await traced(graph, options, () => send([ipv4()]));
  expect(packets.map(path)).toEqual(['edit:next split:udp tx:sent']);
});

test('names a script that throws, an egress rule and a full queue as the reason', async () => {
  const picky =
    ({ edges }) =>
    (packet) => (packet.ipv4.ttl, edges.out);
  const { graph, output, send } = await between(t, (port) => ({
    picky: nodes.script(simple(picky), { next: 'tx' }),
    tx: nodes.tx({ port }),
  }));
  listen(graph);
  await output.flows.create('egress pattern eth / ipv4 dst is 10.0.0.1 / end actions drop / end');
  const frames = [ipv6(), ipv4({ dst: '10.0.0.1' }), ipv4()];
  expect((await traced(graph, { count: 3 }, () => send(frames))).map(path)).toEqual([
    'rx:next picky:scriptError',
    'rx:next picky:next tx:flowRule',
    'rx:next picky:next tx:sent',
  ]);
  for (let n = 0; n < 3; n++) await send(Array(400).fill(ipv4()));
  const last = await traced(graph, { count: 1 }, () => send([ipv4()]));
  expect(last.map(path)).toEqual(['rx:next picky:next tx:txFull']);
});

test("sees inside DPDK's own nodes", async () => {
  const { graph, send } = await between(t, () => ({
    kind: nodes.stock('pkt_cls', { next: { pkt_drop: 'rest', ip4_lookup: 'four' } }),
    four: nodes.drop(),
    rest: nodes.stock('pkt_drop'),
  }));
  const frames = Array.from({ length: 20 }, (_, n) => (n % 3 ? ipv4() : numbered(1)[0]));
  expect((await traced(graph, { count: 20 }, () => send(frames))).map(path)).toEqual(
    frames.map((_, n) => `rx:next kind:${n % 3 ? 'ip4_lookup four:four' : 'pkt_drop rest:rest'}`),
  );
});

test('follows a packet to another lcore, and into a ring', async () => {
  const twoLcores = () => ({ cpus: [t.eal.lcores[0].cpus, t.eal.lcores[0].cpus] });
  const { graph, send } = await between(
    t,
    () => ({
      rss: nodes.rss({ lcores: [1], next: 'in' }),
      in: nodes.enqueue(t.track(new PacketRing({ capacity: 2 }))),
    }),
    twoLcores,
  );
  const packets = await traced(graph, { count: 3 }, () => send([ipv4(), ipv4(), ipv4()]));
  expect(packets.map(path)).toEqual(
    ['enqueued', 'enqueued', 'ringFull'].map((end) => `rx:next rss:handedOver rss:next in:${end}`),
  );
  expect(packets[0].steps.map(({ lcore }) => lcore)).toEqual([0, 0, 1, 1]);
});

test('follows packets through a Loop', async () => {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  const module = save(({ defineLoop }) =>
    defineLoop({
      setup:
        ({ rx, tx }) =>
        () => {
          const burst = rx[0].rxBurst();
          for (let i = 0; i < burst.length; i++) if (burst.at(i).ipv4) tx[0].add(burst.at(i));
        },
    }),
  );
  const loop = t.track(new Loop(module, { ports: [input], tx: [output], name: 'mine' }));
  expect(loop.name).toBe('mine');
  await loop.start();
  expect((await traced(loop, { count: 2 }, () => input.send([ipv4(), ipv6()]))).map(path)).toEqual([
    'loop:received loop:sent',
    'loop:received loop:next unsent:unsent',
  ]);
});

test('each trace is whole while mbufs loop back and the graph is updated', async () => {
  const [port] = await t.ports(['net_ring0']);
  port.send(Array(50).fill(ipv4()));
  const split = () => nodes.switch({ next: { udp: 'tx' } });
  const graph = t.graph({
    rx: nodes.rx({ ports: [port], next: 'split' }),
    split: split(),
    tx: nodes.tx(),
  });
  await graph.start();
  for (let round = 0; round < 5; round++) {
    const packets = await traced(graph, { count: 1000 }, () => graph.update({ split: split() }));
    expect(packets.map(({ number }) => number)).toEqual(packets.map((_, n) => n + 1));
    expect(packets.map(path)).toEqual(Array(1000).fill('rx:next split:udp tx:sent'));
  }
});

test('any bytes decode, and odd names stay text', async () => {
  const name = 'a"\u001b[2J';
  const { graph, send } = await between(t, () => ({ [name]: nodes.drop() }));
  const whole = Packet.build({ ipv4: {}, udp: {}, vxlan: { vni: 5 }, payload: ipv6() }).toBuffer();
  const frames = Array.from({ length: whole.length - 13 }, (_, n) => whole.subarray(0, 14 + n));
  const packets = await traced(graph, { count: frames.length }, () => send(frames));
  const names = packets.map(({ steps }) => steps[0].headers.map((header) => header.name).join());
  expect([names[0], names.at(-1)]).toEqual(['eth', 'eth,ipv4,udp,vxlan,eth,ipv6,udp']);
  expect(formatTrace(packets[0])).toContain('dropped: a"');
  expect(packets.map(formatTrace).join('')).toMatch(/^[ -~\n]+$/);
});

test('ends when it is stopped, left, or its graph stops, and another may then start', async () => {
  const { graph, send } = await between(t, udpOnly);
  const first = await trace(graph);
  await expectDpdkError(() => trace(graph), 'EBUSY', /being traced already/);
  const waiting = first[Symbol.asyncIterator]().next();
  first.stop();
  expect(await waiting).toMatchObject({ done: true });

  const second = await trace(graph);
  await send([ipv4(), ipv4()]);
  for await (const packet of second) if (packet.number === 1) break;

  const packets = await traced(
    graph,
    {},
    async () => (await send([ipv6(), numbered(1)[0]]), graph.stop()),
  );
  expect(packets.map(path)).toEqual([
    'rx:next split:udp tx:sent',
    'rx:next split:default rest:notUdp',
  ]);
  await expectDpdkError(() => trace(graph), 'ESRCH', /not running/);

  await graph.start();
  expect(await traced(graph, {}, () => t.eal.close())).toEqual([]);
});

test('refuses wrong arguments, and the graph goes on', async () => {
  const { graph, output, send } = await between(t, udpOnly);
  await expectDpdkError(() => trace(graph, { filter: 'udp and' }), 'EINVAL', /"udp and".*syntax/);
  await expectMisuse(() => trace(graph, { count: 1001 }), /count.*1000/);
  await expectMisuse(() => trace(graph, { node: 'nowhere' }), /node.*nowhere/);
  await expectMisuse(() => trace(graph, { limit: 1 }), /limit/);
  await expectMisuse(() => trace(output), /a Graph or a Loop/);
  await expectMisuse(() => formatTrace({}), /one that a trace gave/);
  const steps = [{ headers: Array(2 ** 32 - 1) }];
  await expectMisuse(() => formatTrace({ number: 1, steps }), /steps\[0\].headers/);
  await send([ipv4()]);
  await until(() => output.receive().length === 1);
});
