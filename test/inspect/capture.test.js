const fs = require('node:fs');
const { buffer } = require('node:stream/consumers');
const { pipeline } = require('node:stream/promises');
const { Graph, Mempool, capture, nodes, trace } = require('node-dpdk');
const { useEal, until, expectDpdkError, expectMisuse } = require('../support/eal');
const { readPcap, toPcap } = require('../support/files');
const { hex, ipv4, numbered } = require('../support/frames');
const { inProcess, run } = require('../support/process');
const { useScripts } = require('../support/scripts');
const { between, mixedFrames, udpOnly } = require('./support');

const t = useEal();
const { file, simple } = useScripts(t);

async function tool(...command) {
  const { code, stdout, stderr } = await run(command);
  expect({ code, stderr }).toMatchObject({ code: 0 });
  return stdout;
}

/** Stops the capture, and saves all of it. */
async function saved(stream) {
  await stream.stop();
  return file('capture.pcapng', await buffer(stream));
}

/** The frames of a file, as libpcap reads them and tcpdump filters them. */
async function tcpdump(path, filter = '') {
  const pcap = file('filtered.pcap');
  // Through stdout, as tcpdump gives up root before it opens a file.
  await tool('sh', '-c', 'tcpdump -r - -w - "$1" <"$0" >"$2"', path, filter, pcap);
  return hex(readPcap(pcap));
}

const framesOf = async (stream) => tcpdump(await saved(stream));

async function tshark(path, ...fields) {
  const names = fields.flatMap((field) => ['-e', field]);
  const lines = (await tool('tshark', '-n', '-r', path, '-T', 'fields', ...names)).split('\n');
  return lines.slice(0, -1).map((line) => line.split('\t'));
}

describe('on a port', () => {
  test('tshark reads each direction, the port, the lengths and the time', async () => {
    const [port] = await t.ports(['net_ring0']);
    const stream = await capture(port, { snapLength: 40 });
    const before = Date.now();
    port.send([ipv4({ dst: '10.0.0.1', payload: Buffer.alloc(999) }), ipv4({ dst: '10.0.0.2' })]);
    port.receive({ max: 1 });
    const after = Date.now() + 1;
    const rows = await tshark(
      await saved(stream),
      ...['frame.time_epoch', 'frame.packet_flags_direction', 'frame.interface_name'],
      ...['frame.len', 'frame.cap_len', 'ip.dst'],
    );
    const [inbound, outbound] = [1, 2];
    expect(rows.map(([, direction, ...rest]) => [Number(direction), ...rest])).toEqual([
      [outbound, 'net_ring0', '1033', '40', '10.0.0.1'],
      [outbound, 'net_ring0', '60', '40', '10.0.0.2'],
      [inbound, 'net_ring0', '1033', '40', '10.0.0.1'],
    ]);
    expect(rows.filter(([time]) => time * 1000 < before || time * 1000 > after)).toEqual([]);
    expect(stream.stats()).toEqual({ captured: 3, lost: 0 });
  });

  test.each([
    ...['udp', 'tcp port 80', 'ip6 and udp dst port 53', 'icmp or icmp6', 'arp', 'sctp'],
    ...['vlan 7 and ip', 'not ip and not ip6', 'dst net 10.0.2.0/23', 'dst host 2001:db8:3::1'],
    ...['tcp[tcpflags] & tcp-syn != 0', 'ip[8] < 3', 'greater 500', 'src portrange 1100-1200'],
    ...['ether proto 0x88b5', 'ether[700] = 2', 'ip[2:2] % ip[8] = 1'],
  ])('the filter "%s" agrees with tcpdump', async (filter) => {
    const [port] = await t.ports(['net_ring0']);
    const frames = mixedFrames(300);
    const stream = await capture(port, { filter, direction: 'rx' });
    port.send(frames);
    expect(hex(port.receive({ max: 300 }))).toEqual(hex(frames));
    const expected = await tcpdump(file('all.pcap', toPcap(frames)), filter);
    expect(expected.length % 300).toBeGreaterThan(0);
    expect(await framesOf(stream)).toEqual(expected);
  });

  test('has what the driver took, and not what it refused', async () => {
    const { output, graph, send } = await between(t, (port) => ({ tx: nodes.tx({ port }) }));
    const stream = await capture(output, { direction: 'tx' });
    const frames = numbered(1500);
    for (const at of [0, 500, 1000]) await send(frames.slice(at, at + 500));
    const { forwarded, dropped } = graph.stats();
    expect(dropped).toEqual({ txFull: 1500 - forwarded });
    expect(await framesOf(stream)).toEqual(hex(frames.slice(0, forwarded)));
  });

  test('is on the wire side of flow rules', async () => {
    const [port] = await t.ports(['net_ring0']);
    await port.flows.create('egress pattern eth / ipv4 dst is 10.0.0.1 / end actions drop / end');
    await port.flows.create('ingress pattern eth / ipv4 dst is 10.0.0.2 / end actions drop / end');
    const frames = [1, 2, 3].map((n) => ipv4({ dst: `10.0.0.${n}` }));
    const stream = await capture(port);
    port.send(frames);
    expect(hex(port.receive())).toEqual(hex(frames.slice(2)));
    expect(await framesOf(stream)).toEqual(hex([...frames.slice(1), ...frames.slice(1)]));
  });

  test('filters and keeps a jumbo frame in several mbufs', async () => {
    const port = (await t.init({ vdevs: ['net_ring0'] })).port(0);
    await port.start({ mtu: 9000, pool: new Mempool({ capacity: 4096 }) });
    const frames = [1, 2].map((n) => ipv4({ payload: Buffer.alloc(8900, n) }));
    const stream = await capture(port, { filter: 'ether[8000] = 2', direction: 'tx' });
    expect(port.send(frames)).toBe(2);
    expect(await framesOf(stream)).toEqual(hex(frames.slice(1)));
  });
});

describe('on a graph', () => {
  test('snaps the longest packets, and loses none', async () => {
    await t.init();
    const pool = new Mempool({ capacity: 64, dataRoom: 65_407, cacheSize: 0 });
    const packets = [Buffer.alloc(65_407, 1)];
    const graph = t.graph({
      make: nodes.generator({ packets, pool, rate: 200, next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start();
    const stream = await capture({ graph, node: 'make' }, { snapLength: 65_535, count: 1 });
    await until(() => stream.stats().captured + stream.stats().lost > 0);
    const rows = await tshark(await saved(stream), 'frame.len', 'frame.cap_len');
    expect(rows).toEqual([['65407', '65343']]);
  });

  test('has one edge, or all of a node, as the packets left it', async () => {
    const mark =
      ({ edges }) =>
      (packet) => (packet.setUint8(0, 0x42), edges.out);
    const { graph, send } = await between(t, (port) => ({
      mark: nodes.script(simple(mark), { next: 'split' }),
      ...udpOnly(port),
    }));
    const places = [{ node: 'rx' }, { node: 'split' }, { node: 'split', edge: 'default' }];
    const streams = await Promise.all(places.map((place) => capture({ graph, ...place })));
    const frames = [ipv4(), ...numbered(2), ipv4({ id: 1 })];
    await send(frames);
    const marked = frames.map((frame) => Buffer.from(frame).fill(0x42, 0, 1));
    expect(await framesOf(streams[0])).toEqual(hex(frames));
    expect(await framesOf(streams[1])).toEqual(hex(marked));
    const path = await saved(streams[2]);
    expect(await tcpdump(path)).toEqual(hex(marked.slice(1, 3)));
    expect((await tshark(path, 'frame.interface_name'))[0]).toEqual(['main:split:default']);
  });

  test('goes on through an update, and ends when the graph stops', async () => {
    const { graph, send } = await between(t, udpOnly, () => ({ idle: 'interrupt' }));
    const stream = await capture({ graph, node: 'split', edge: 'udp' });
    const frames = [1, 2].map((id) => ipv4({ id }));
    await send(frames.slice(0, 1));
    await graph.update({ split: nodes.switch({ next: { tcp: 'tx', udp: 'rest' } }) });
    await send(frames.slice(1));
    await graph.stop();
    expect(await tcpdump(file('whole.pcapng', await buffer(stream)))).toEqual(hex(frames));
  });

  async function flood(options, cpus) {
    const [port] = await t.ports(['net_null0'], { txQueues: 2 });
    const graph = t.graph({
      make: nodes.generator({ packets: numbered(9), next: 'tx', ...options }),
      tx: nodes.tx({ port }),
    });
    return {
      port,
      graph,
      start: () => graph.start({ cpus: Array(cpus).fill(t.eal.lcores[0].cpus) }),
    };
  }

  test('ends at exactly its count, with two lcores', async () => {
    const { graph, start } = await flood({}, 2);
    await start();
    const stream = await capture({ graph, node: 'make' }, { count: 1001 });
    expect(await tcpdump(file('counted.pcapng', await buffer(stream)))).toHaveLength(1001);
  });

  test('a reader that stalls loses copies, which the file counts, and no traffic', async () => {
    const { port, graph, start } = await flood({ count: 200_000 }, 2);
    const stream = await capture(port);
    await start();
    await until(() => graph.stats().received === 200_000);
    expect(port.stats().txPackets).toBe(200_000);
    const path = await saved(stream);
    const { captured, lost } = stream.stats();
    expect([captured + lost, lost > 100_000]).toEqual([200_000, true]);
    expect(await tcpdump(path)).toHaveLength(captured);
    // Read as a MIME file, it shows tshark its own blocks.
    const field = ['-T', 'fields', '-e', 'pcapng.options.option.data.interface.dropped'];
    const count = await tool('tshark', '-X', 'read_format:MIME Files Format', ...field, '-r', path);
    expect(Number(count)).toBe(lost);
  });

  test('a full disk ends the capture, and traffic goes on', async () => {
    const { port, graph, start } = await flood({ rate: 100_000 }, 1);
    await start();
    for (let round = 0; round < 6; round++) {
      const stream = await capture(port);
      const writing = pipeline(stream, fs.createWriteStream('/dev/full'));
      await expect(writing).rejects.toMatchObject({ code: 'ENOSPC' });
    }
    const { forwarded } = graph.stats();
    await until(() => graph.stats().forwarded > forwarded);
    expect(graph.stats().dropped).toEqual({});
  });
});

test('closing the port or the Eal ends it with nothing lost, even while it starts', async () => {
  const ports = await t.ports(['net_ring0', 'net_ring1']);
  const streams = await Promise.all(ports.map((port) => capture(port, { direction: 'tx' })));
  for (const port of ports) port.send(numbered(3));
  await ports[0].close();
  expect(await tcpdump(file('port.pcapng', await buffer(streams[0])))).toEqual(hex(numbered(3)));
  const late = capture(ports[1]);
  await t.eal.close();
  expect(await tcpdump(file('eal.pcapng', await buffer(streams[1])))).toEqual(hex(numbered(3)));
  expect(await tcpdump(file('late.pcapng', await buffer(await late)))).toEqual([]);
});

test('it has nothing of a later port with the same id', async () => {
  const [first] = await t.ports(['net_ring0']);
  // As if all that follows happened before the capture next looks at its port.
  const timers = jest.spyOn(globalThis, 'setInterval').mockReturnValueOnce(undefined);
  const stream = await capture(first).finally(() => timers.mockRestore());
  await first.close();
  const [second] = await t.eal.addDevice('net_ring1');
  await second.start();
  expect([second.id, second.send(numbered(3))]).toEqual([first.id, 3]);
  expect(stream.stats()).toEqual({ captured: 0, lost: 0 });
});

test('a process may exit during a capture and a trace', async () => {
  await inProcess(async ({ Eal, Graph, nodes: kinds, ...dpdk }) => {
    const port = (await Eal.init({ vdevs: ['net_null0'] })).port(0);
    await port.start();
    const graph = new Graph({ rx: kinds.rx({ ports: [port], next: 'tx' }), tx: kinds.tx() });
    await graph.start();
    await dpdk.trace(graph, { count: 1000, filter: 'ip6' });
    (await dpdk.capture(port)).resume().once('data', () => setTimeout(process.exit, 20, 0));
  });
});

test('refuses what it cannot do, and says why', async () => {
  const { input, graph } = await between(t, udpOnly);
  await expectDpdkError(
    () => capture(input, { filter: 'tcp port' }),
    'EINVAL',
    /"tcp port".*syntax/,
  );
  await expectDpdkError(() => capture(input, { filter: 'port 70000' }), 'EINVAL', /70000 > 65535/);
  // Its program never ends on an AH header that has the length 3 and names AH as the next.
  await expectDpdkError(() => capture(input, { filter: 'ip protochain 6' }), 'EINVAL', /loop/);
  await expectMisuse(() => capture(input, { filter: 'ip or '.repeat(700) }), /at most 4096/);
  await expectMisuse(() => capture(input, { filter: 'udp\0 and port 1' }), /filter/);
  await expectMisuse(() => capture(input, { snapLength: 13 }), /snapLength/);
  await expectMisuse(() => capture(input, { direction: 'in' }), /direction/);
  await expectMisuse(() => capture(graph), /a Port or \{ graph, node, edge \}/);
  await expectMisuse(() => capture({ graph, node: 'spilt' }), /split.*spilt/);
  await expectMisuse(() => capture({ graph, node: 'split', edge: 'tcp' }), /default.*udp.*tcp/);
  await expectMisuse(() => capture({ graph, node: 'rest' }), /one with edges/);

  // It takes the place of no capture.
  await trace(graph);
  for (const [from, most] of [
    [input, 4],
    [{ graph, node: 'rx' }, 8],
  ]) {
    const streams = [];
    while (streams.length < most) streams.push(await capture(from, { snapLength: 64 }));
    await expectDpdkError(() => capture(from), 'EBUSY', new RegExp(`${most} captures`));
    await Promise.all(streams.map((stream) => stream.stop()));
    await (await capture(from)).stop();
  }
  const stopped = new Graph({ a: nodes.rx({ ports: [input], next: 'b' }), b: nodes.drop() });
  await expectDpdkError(() => capture({ graph: stopped, node: 'a' }), 'ESRCH', /not running/);
});
