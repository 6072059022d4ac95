// Offloads in drivers that have them. net_strict is the tests' own driver, and no physical NIC.
const { Mempool, PacketRing, capture, nodes, trace } = require('node-dpdk');
const { readPcap } = require('node-dpdk/testing');
const { useEal, until, receiveCount } = require('../support/eal');
const { hex, numbered } = require('../support/frames');
const { seeded } = require('../support/random');
const { useScripts } = require('../support/scripts');
const { describeStrict, nic } = require('../support/strict');
const { data, frame, segments, randomCase } = require('./model');

describeStrict('offloads in net_strict', () => {
  const t = useEal();
  const { simple, file, listen } = useScripts(t);

  async function open(optionsOf = () => ({}), count = 1) {
    await t.init({ vdevs: Array.from({ length: count }, (_, n) => `net_strict${n}`) });
    for (const port of t.eal.ports) {
      await port.start(optionsOf(port.info));
      port.setPromiscuous(true);
    }
    return t.eal.ports;
  }

  async function sentBy(port, count) {
    const frames = [];
    await until(() => frames.push(...nic(port).sent()) >= count);
    return hex(frames);
  }

  test.each([
    ['all', 2048, (all) => all],
    ['all', 200, (all) => all],
    ['all', 20_000, (all) => all],
    ['only TSO', 2048, () => ['tcpTso']],
    ['all but TSO', 700, (all) => all.filter((one) => one !== 'tcpTso')],
    ['none', 2048, () => []],
  ])('with %s on, in mbufs of %i, the wire agrees with the model', async (name, dataRoom, pick) => {
    const [port] = await open((info) => ({
      txOffloads: pick(info.txOffloads),
      rxDescriptors: 64,
      txDescriptors: 256,
      pool: new Mempool({ capacity: 1000, dataRoom }),
    }));
    const random = seeded(name + dataRoom);
    for (let n = 0; n < 150; n++) {
      const { input, options, wire } = randomCase(random);
      expect(port.send([input], options)).toBe(1);
      expect({ options, wire: hex(nic(port).sent()) }).toEqual({ options, wire: hex(wire) });
    }
    expect(port.offloadStats().inDriver > 10).toBe(name !== 'none');
  });

  test('TSO turns on what it needs, and what the driver refuses is done in software', async () => {
    const [port] = await open(() => ({ txOffloads: ['tcpTso'] }));
    expect(port.config.txOffloads.toSorted()).toEqual([
      'ipv4Checksum',
      'multiSegs',
      'tcpChecksum',
      'tcpTso',
    ]);
    expect(port.config.softwareOffloads).toEqual([
      'vlanInsert',
      'qinqInsert',
      'udpChecksum',
      'sctpChecksum',
    ]);
    const fields = { payload: data(3000) };
    for (const [size, stats] of [
      [64, { inDriver: 1, inSoftware: 0 }],
      [63, { inDriver: 1, inSoftware: 1 }],
    ]) {
      port.send([frame(fields)], { txSegmentSize: size });
      expect(hex(nic(port).sent())).toEqual(hex(segments(fields, size)));
      expect(port.offloadStats()).toEqual(stats);
    }
  });

  test.each([
    ['merged packets', {}],
    ['merged packets that a script has joined', { script: true }],
  ])('%s leave by TSO', async (_, { script }) => {
    const [port] = await open(() => ({ txOffloads: ['tcpTso'] }));
    const frames = [4, 6].flatMap((version) => segments({ version, payload: data(20_000) }, 1400));
    nic(port).inject(frames);
    const pass = simple(
      ({ edges }) =>
        () =>
          edges.out,
    );
    await t
      .graph({
        rx: nodes.rx({ ports: [port], next: 'gro' }),
        gro: nodes.gro({ next: script ? 'script' : 'tx' }),
        ...(script && { script: nodes.script(pass, { next: 'tx' }) }),
        tx: nodes.tx(),
      })
      .start();
    expect(await sentBy(port, frames.length)).toEqual(hex(frames));
    await until(() => port.offloadStats().inDriver === 2);
  });

  test('scripts and receiveWithMetadata get the same facts', async () => {
    const [port] = await open((info) => ({ rxOffloads: info.rxOffloads, rss: {} }));
    const frames = [
      frame({ vlans: [0xa005] }),
      frame({ wrongIp: true }),
      frame({ kind: 'udp', version: 6, wrongL4: true }),
    ];
    const facts = (packet) => [
      ...[packet.vlanTci, packet.rxIpChecksumValid, packet.rxL4ChecksumValid],
      packet.rxTimestamp > 0,
    ];
    const expected = [
      [0xa005, true, true, true],
      [undefined, false, true, true],
      [undefined, undefined, false, true],
    ];
    nic(port).inject(frames);
    const received = port.receiveWithMetadata();
    expect(received.map(facts)).toEqual(expected);
    expect(received[0].frame).toEqual(frame());

    const script = simple(`({ edges, post }) => (packet) => (post((${facts})(packet)), edges.out)`);
    const graph = t.graph({
      rx: nodes.rx({ ports: [port], next: 'script' }),
      script: nodes.script(script, { next: 'end' }),
      end: nodes.drop(),
    });
    const { messages } = listen(graph);
    await graph.start();
    nic(port).inject(frames);
    await until(() => messages.length === 3);
    expect(messages).toEqual(expected);
  });

  describe('a stripped tag', () => {
    const tagged = frame({ vlans: [0x2005] });
    const stripping = (more) => () => ({ rxOffloads: ['vlanStrip'], ...more });

    test.each([[[]], [['vlanInsert']]])('is forwarded, with %j', async (txOffloads) => {
      const [port] = await open(stripping({ txOffloads }));
      const graph = t.graph({ rx: nodes.rx({ ports: [port], next: 'tx' }), tx: nodes.tx() });
      await graph.start();
      // Enough to be sent as a run.
      const frames = [...Array(20).fill(frame()), tagged, frame()];
      nic(port).inject(frames);
      expect(await sentBy(port, 22)).toEqual(hex(frames));
      await graph.stop();
      expect(port.offloadStats().inDriver).toBe(txOffloads.length);
    });

    test('shows in rings, captures and traces, and to their filters', async () => {
      const [port] = await open(stripping());
      const ring = t.track(new PacketRing({ capacity: 64 }));
      const graph = t.graph({
        rx: nodes.rx({ ports: [port], next: 'ring' }),
        ring: nodes.enqueue(ring),
      });
      await graph.start();
      const options = { filter: 'vlan 5', count: 1 };
      const streams = [await capture(port, options), await capture({ graph, node: 'rx' }, options)];
      const tracing = await trace(graph, options);
      nic(port).inject([tagged]);
      const { value: traced } = await tracing[Symbol.asyncIterator]().next();
      expect(traced.steps[0].length).toBe(tagged.length);
      for (const stream of streams) {
        const [packet] = readPcap(file('tag.pcapng', Buffer.concat(await stream.toArray())));
        expect(packet.data).toEqual(tagged);
      }
      expect(await receiveCount(ring, 1, { max: 1 })).toEqual([tagged]);
    });

    test('is matched, edited and sent on by flow rules in software', async () => {
      const [port, other] = await open(stripping(), 2);
      for (const rule of [
        'ingress pattern eth / vlan vid is 5 / end actions of_set_vlan_vid vlan_vid 6 / end',
        `transfer pattern eth / vlan vid is 7 / end actions port_id id ${other.id} / end`,
      ]) {
        await port.flows.create(rule, { engine: 'software' });
      }
      nic(port).inject([tagged, frame({ vlans: [7] }), frame({ vlans: [8] })]);
      expect(port.receiveWithMetadata()).toMatchObject([
        { frame: frame(), vlanTci: 0x2006 },
        { frame: frame(), vlanTci: 8 },
      ]);
      expect(hex(nic(other).sent())).toEqual(hex([frame({ vlans: [7] })]));
    });

    test('keeps a frame from being routed, until a script has taken or changed it', async () => {
      const [port] = await open(stripping());
      port.setMac('02:00:00:00:00:fd');
      const routes = t.routes();
      routes.add('0.0.0.0/0', { port, mac: '02:00:00:00:00:fe' });
      const script = simple(({ edges }) => (packet) => {
        if (packet.vlanTci === 6) packet.vlanTci = undefined;
        if (packet.vlanTci === 7) packet.vlanTci = 70;
        return edges.out;
      });
      const graph = t.graph({
        rx: nodes.rx({ ports: [port], next: 'script' }),
        script: nodes.script(script, { next: 'route' }),
        route: nodes.route(routes, { next: 'tx' }),
        tx: nodes.tx(),
      });
      await graph.start();
      nic(port).inject([5, 6, 7].map((id) => frame({ vlans: [id] })));
      expect(await sentBy(port, 2)).toEqual(
        hex([[], [70]].map((vlans) => frame({ vlans, ttl: 63 }))),
      );
      await graph.stop();
      expect(graph.stats().dropped).toEqual({ notIp: 1 });
    });
  });

  test("the chains that a rule sends are kept within the driver's limit", async () => {
    await t.init({ vdevs: ['net_ring0', 'net_strict0'] });
    const [source, port] = t.eal.ports;
    await source.start({ pool: new Mempool({ capacity: 500, dataRoom: 64 }) });
    await port.start({ txOffloads: ['multiSegs'] });
    await source.flows.create(`transfer pattern eth / end actions port_id id ${port.id} / end`);
    const [fits, over] = [512, 513].map((length) => numbered(1, length)[0]);
    source.send([over, fits]);
    expect(source.receive()).toEqual([]);
    expect(hex(nic(port).sent())).toEqual(hex([fits]));
    expect(source.flows.stats().missed).toBe(1);
  });
});
