// The offloads of a Packet, in scripts and on their way through a graph.
const { Loop, Packet, PacketRing, nodes } = require('node-dpdk');
const { linkedPorts, runGraph } = require('node-dpdk/testing');
const { useEal, until, receiveCount, expectMisuse } = require('../support/eal');
const { toPcap, readPcap } = require('../support/files');
const { hex, numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');
const { data, frame, segments } = require('./model');

const t = useEal();
const { through, simple, save, file, listen } = useScripts(t);

const spoilt = { wrongIp: true, wrongL4: true };
const requestsOf = (packet) =>
  ['vlanTci', 'outerVlanTci', 'txIpChecksum', 'txL4Checksum', 'txSegmentSize'].map(
    (name) => packet[name],
  );

test('checksums and tags are added as the packet leaves, after later edits', async () => {
  const all = [4, 6].flatMap((version) =>
    ['tcp', 'udp', 'sctp'].map((kind) => ({ version, kind })),
  );
  const { out, messages } = await through(
    ({ edges, post }) =>
      (packet) => {
        const before = [packet.vlanTci, packet.txL4Checksum, packet.rxL4ChecksumValid];
        packet.txIpChecksum = packet.ipv4 !== undefined;
        packet.txL4Checksum = true;
        packet.vlanTci = 5;
        packet.outerVlanTci = 300;
        (packet.tcp ?? packet.udp ?? packet.sctp).srcPort = 9;
        post([...before, packet.vlanTci, packet.outerVlanTci, packet.txL4Checksum]);
        return edges.out;
      },
    all.map((fields) => frame({ ...fields, ...spoilt })),
  );
  expect(hex(out)).toEqual(hex(all.map((one) => frame({ ...one, port: 9, vlans: [300, 5] }))));
  expect(messages).toEqual(all.map(() => [undefined, false, undefined, 5, 300, true]));
});

test('a request can be taken back', async () => {
  const input = frame(spoilt);
  const { out } = await through(
    ({ edges }) =>
      (packet) => {
        Object.assign(packet, { txIpChecksum: true, txL4Checksum: true, txSegmentSize: 5 });
        Object.assign(packet, { vlanTci: 1, outerVlanTci: 2 });
        packet.txIpChecksum = packet.txL4Checksum = false;
        packet.txSegmentSize = packet.vlanTci = packet.outerVlanTci = undefined;
        return edges.out;
      },
    [input],
  );
  expect(hex(out)).toEqual(hex([input]));
});

test('a request follows its header past a new tag, a copy, and a lack of headroom', async () => {
  const { out } = await through(
    ({ edges }) =>
      (packet) => {
        packet.txL4Checksum = true;
        const addresses = packet.toBuffer(0, 12);
        packet.prepend(4);
        packet.write(Buffer.concat([addresses, Buffer.from([0x81, 0, 0, 9])]));
        packet.copy().send(edges.out);

        const bytes = packet.toBuffer();
        const room = packet.headroom;
        packet.txL4Checksum = false;
        packet.prepend(room);
        packet.trim(room);
        packet.write(bytes);
        Object.assign(packet, { txL4Checksum: true, outerVlanTci: 3 });
        return edges.out;
      },
    [frame({ wrongL4: true })],
  );
  expect(hex(out)).toEqual(hex([frame({ vlans: [3, 9] }), frame({ vlans: [9] })]));
});

test('a request that an edit has made wrong is a named drop', async () => {
  const { out, stats } = await through(({ edges }) => {
    const edits = [
      (packet) => packet.trim(1),
      // Another protocol, a fragment, another EtherType, and too long a TCP header.
      (packet) => packet.setUint8(23, 17),
      (packet) => packet.setUint16(20, 0x2000),
      (packet) => packet.setUint16(12, 0x88b5),
      (packet) => packet.setUint8(46, 0xf0),
      (packet) => {
        const headers = packet.toBuffer(0, 54);
        packet.prepend(54);
        packet.write(headers);
      },
      (packet) => packet.trimStart(packet.length),
    ];
    return (packet) => {
      packet.txL4Checksum = true;
      edits.shift()(packet);
      return edges.out;
    };
  }, Array(7).fill(frame()));
  expect([out ?? [], stats.dropped]).toEqual([[], { badOffload: 6, truncated: 1 }]);
});

test.each([4, 6])('a request follows its packet into a tunnel over IPv%i', async (version) => {
  const vxlan = Buffer.from([8, 0, 0, 0, 0, 0, 42, 0]);
  const wrap = (inner, id) =>
    frame({ version, kind: 'udp', dstPort: 4789, id, payload: Buffer.concat([vxlan, inner]) });
  const all = [{ payload: data(1000) }, { payload: data(300), version: 6 }];
  const inputs = all.map((one) => frame({ ...one, ...spoilt }));
  const { out } = await through(
    ({ edges, options }) =>
      (packet) => {
        packet.txSegmentSize = 300;
        const headers = options.shift();
        packet.prepend(headers.length);
        packet.write(headers);
        return edges.out;
      },
    inputs,
    { options: inputs.map((inner) => wrap(inner, 0).subarray(0, -inner.length)) },
  );
  expect(hex(out)).toEqual(hex(all.flatMap((one) => segments(one, 300).map(wrap))));
});

// Such a packet has an external buffer, which rte_gso must not be given.
test.each([4, 6])('a long IPv%i packet of a script is segmented, and counted', async (version) => {
  const fields = { version, payload: data(30_000) };
  const [port] = await t.ports([`net_pcap0,tx_pcap=${file('long.pcap')}`]);
  const script = simple(({ edges, allocate, options }) => (packet) => {
    for (const size of [1400, 1500]) {
      const made = allocate(options.length);
      made.write(options);
      made.txSegmentSize = size;
      made.send(edges.out);
    }
    packet.trim(packet.length);
    return edges.out;
  });
  const graph = t.graph({
    make: nodes.generator({ packets: numbered(1), count: 1, next: 'script' }),
    script: nodes.script(script, { next: 'tx', options: frame(fields) }),
    tx: nodes.tx({ port }),
  });
  await graph.start();
  await until(() => graph.stats().forwarded > 0);
  await graph.stop();
  await port.stop();
  expect(hex(readPcap(file('long.pcap')))).toEqual(hex(segments(fields, 1400)));
  expect(graph.stats()).toMatchObject({
    received: 24,
    forwarded: 22,
    dropped: { truncated: 1, tooBig: 1 },
  });
});

test("a loop's txBurst counts packets, and its statistics count segments", async () => {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  const setup =
    ({ rx, tx, counters }) =>
    () => {
      const burst = rx[0].rxBurst();
      for (let i = 0; i < burst.length; i++) burst.at(i).txSegmentSize = 100;
      counters.taken.add(tx[0].txBurst(burst));
    };
  const module = save(`({ defineLoop }) => defineLoop({ counters: ['taken'], setup: ${setup} })`);
  const loop = t.track(new Loop(module, { ports: [input], tx: [output] }));
  await loop.start();
  const fields = { payload: data(1000) };
  input.send([frame(fields)]);
  expect(hex(await receiveCount(output, 10))).toEqual(hex(segments(fields, 100)));
  await loop.stop();
  expect(loop.stats()).toMatchObject({
    received: 10,
    forwarded: 10,
    nodes: { loop: { counters: { taken: 1 } } },
  });
});

test("a route node takes a header whose checksum is pending, and checks the segments' size", async () => {
  await t.init();
  const [near] = await linkedPorts({ mtu: 9000 });
  const [out] = await linkedPorts();
  const routes = t.routes();
  const dstMac = '02:00:00:00:00:fe';
  for (const prefix of ['0.0.0.0/0', '::/0']) routes.add(prefix, { port: out, mac: dstMac });
  out.setMac('02:00:00:00:00:fd');
  const script = simple(({ edges }) => (packet) => {
    packet.txSegmentSize = packet.tcp.srcPort;
    return edges.out;
  });
  const payload = data(5000);
  const all = [1460, 1461].flatMap((most) => [
    { payload, port: most, wrongIp: true },
    { payload, port: most - 20, version: 6 },
  ]);
  const { sent, dropped } = await runGraph(
    {
      rx: nodes.rx({ ports: [near], next: 'script' }),
      script: nodes.script(script, { next: 'route' }),
      route: nodes.route(routes, { next: 'tx' }),
      tx: nodes.tx(),
    },
    all.map(frame),
    { timeout: 30_000 },
  );
  const routed = all.slice(0, 2).map((one) => ({ ...one, ttl: 63, wrongIp: false }));
  expect(hex(sent.get(out))).toEqual(hex(routed.flatMap((one) => segments(one, one.port))));
  expect(dropped).toEqual({ tooBig: 2 });
});

test('what is pending crosses a ring, and shows in what is read from one', async () => {
  const [port] = await t.ports(['net_ring0']);
  const between = t.track(new PacketRing({ capacity: 64 }));
  const script = simple(({ edges }) => (packet) => {
    Object.assign(packet, { vlanTci: 7, txIpChecksum: true, txL4Checksum: true });
    return edges.out;
  });
  const source = nodes.generator({ packets: [frame(spoilt)], count: 2, next: 'script' });
  const first = t.graph({
    source,
    script: nodes.script(script, { next: 'ring' }),
    ring: nodes.enqueue(between),
  });
  await first.start();
  await until(() => first.stats().forwarded === 2);
  await first.stop();
  const expected = hex([frame({ vlans: [7] })]);
  expect(hex(between.receive({ max: 1 }))).toEqual(expected);

  await t.graph({ ring: nodes.dequeue(between, { next: 'tx' }), tx: nodes.tx({ port }) }).start();
  expect(hex(await receiveCount(port, 1))).toEqual(expected);
});

test('a script reads the timestamp of a port that starts after it', async () => {
  const capture = toPcap([frame()]);
  capture.writeUInt32LE(1_700_000_000, 24);
  capture.writeUInt32LE(5, 28);
  await t.init({ vdevs: [`net_pcap0,rx_pcap=${file('timed.pcap', capture)}`] });
  const script = nodes.script(
    simple(
      ({ edges, post }) =>
        (packet) => (post(packet.rxTimestamp), edges.out),
    ),
    { next: 'end' },
  );
  const make = nodes.generator({ packets: numbered(1), count: 1, next: 'script' });
  const graph = t.graph({ make, script, end: nodes.drop() });
  const { messages } = listen(graph);
  await graph.start();
  await until(() => messages.length === 1);
  await t.eal.port(0).start();
  const rx = nodes.rx({ ports: t.eal.ports, next: 'script' });
  await graph.update({ make, rx, script, end: nodes.drop() });
  await until(() => messages.length === 2);
  expect(messages).toEqual([undefined, 1_700_000_000_000_005]);
});

test('a packet in plain memory keeps requests, and refuses those that make no sense', async () => {
  const packet = Packet.from(frame());
  expect(requestsOf(packet)).toEqual([undefined, undefined, false, false, undefined]);
  Object.assign(packet, { vlanTci: 0, txL4Checksum: true, txSegmentSize: 9 });
  const copy = packet.copy();
  copy.txIpChecksum = true;
  expect(requestsOf(copy)).toEqual([0, undefined, true, true, 9]);

  packet.prepend(54);
  packet.write(frame().subarray(0, 54));
  await expectMisuse(() => (packet.txIpChecksum = true), /made for another IP header/);
  for (const [bytes, name, value] of [
    [frame({ version: 6 }), 'txIpChecksum', true],
    [numbered(1)[0], 'txL4Checksum', true],
    [frame({ fragment: 0x2000 }), 'txL4Checksum', true],
    [frame({ kind: 'udp' }), 'txSegmentSize', 100],
    [frame(), 'txSegmentSize', 0],
    [frame(), 'txL4Checksum', undefined],
    [frame(), 'vlanTci', -1],
  ]) {
    await expectMisuse(() => (Packet.from(bytes)[name] = value), new RegExp(name));
  }
});
