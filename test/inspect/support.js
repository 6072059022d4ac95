const fc = require('fast-check');
const { Graph, Packet, nodes, trace } = require('node-dpdk');
const { until } = require('../support/eal');
const { numbered } = require('../support/frames');

/** Frames of many kinds, no two alike. */
function mixedFrames(count) {
  const layout = fc.record({
    six: fc.boolean(),
    host: fc.integer({ min: 1, max: 4 }),
    transport: fc.constantFrom('udp', 'udp', 'tcp', 'tcp', 'icmp', 'sctp', 'arp', 'other'),
    port: fc.constantFrom(53, 80, 443, 5000),
    vlan: fc.constantFrom(0, 0, 0, 7, 9),
    syn: fc.boolean(),
    size: fc.integer({ min: 4, max: 900 }),
  });
  return fc
    .sample(layout, { seed: 7, numRuns: count })
    .map((each, n) => {
      const { six, host, transport, port, vlan, syn, size } = each;
      if (transport === 'other') return numbered(n + 1)[n];
      const payload = Buffer.alloc(size, host);
      payload.writeUInt32BE(n);
      const link = { payload, ...(vlan && { vlan: { id: vlan } }) };
      if (transport === 'arp')
        return Packet.build({ ...link, arp: { targetIp: `10.0.0.${host}` } });
      const ip = six
        ? { ipv6: { src: '2001:db8::9', dst: `2001:db8:${host}::1` } }
        : { ipv4: { src: '192.0.2.9', dst: `10.0.${host}.1`, ttl: host } };
      const ports = { srcPort: 1024 + n, dstPort: port, ...(transport === 'tcp' && { syn }) };
      const above =
        transport === 'icmp' ? { [six ? 'icmp6' : 'icmp']: {} } : { [transport]: ports };
      return Packet.build({ ...link, ...ip, ...above });
    })
    .map((frame) => (frame instanceof Packet ? frame.toBuffer() : frame));
}

/** Starts a graph whose source 'rx' reads one ring port, and whose 'tx' sends to another. */
async function between(t, middle, start) {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  const definition = middle(output);
  const rx = nodes.rx({ ports: [input], next: Object.keys(definition)[0] });
  const graph = t.track(new Graph({ rx, ...definition }, { name: 'main' }));
  await graph.start(start?.());
  /** Waits until the graph has dealt with them. */
  const send = async (frames) => {
    const goal = graph.stats().nodes.rx.packets + frames.length;
    expect(input.send(frames)).toBe(frames.length);
    await until(() => graph.stats().nodes.rx.packets >= goal);
  };
  return { input, output, graph, send };
}

/** UDP is sent, and the rest is dropped. */
const udpOnly = (port) => ({
  split: nodes.switch({ next: { udp: 'tx', default: 'rest' } }),
  tx: nodes.tx({ port }),
  rest: nodes.drop({ reason: 'notUdp' }),
});

/** The packets that a trace picks from what `send` sends, in the order that it picked them. */
async function traced(graph, options, send) {
  const tracing = await trace(graph, options);
  await send();
  const packets = [];
  for await (const packet of tracing) packets.push(packet);
  return packets.sort((a, b) => a.number - b.number);
}

const path = ({ steps }) =>
  steps.map((step) => [step.node, step.edge ?? step.reason ?? step.outcome].join(':')).join(' ');

module.exports = { mixedFrames, between, udpOnly, traced, path };
