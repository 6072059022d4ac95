const { buffer } = require('node:stream/consumers');
const { Mempool, capture, nodes } = require('node-dpdk');
const { useEal, until } = require('../support/eal');
const { readPcap, toPcap } = require('../support/files');
const { hex, ipv4, numbered } = require('../support/frames');
const { run } = require('../support/process');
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

  // Two lcores on one CPU can wait for each other in a ring, for a time slice at each burst.
  async function flood(options, cpus) {
    const [port] = await t.ports(['net_null0'], { txQueues: 2 });
    const graph = t.graph({
      make: nodes.generator({ packets: numbered(9), next: 'tx', ...options }),
      tx: nodes.tx({ port }),
    });
    return {
      port,
      graph,
      start: () =>
        graph.start({
          cpus: t.eal.lcores
            .concat(t.eal.lcores)
            .slice(0, cpus)
            .map((lcore) => lcore.cpus),
        }),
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
