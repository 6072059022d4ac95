// Everything that reads a packet's headers, in C++ and in TypeScript, finds what is there.
const { FlowClassifier, Hash, Mempool, Packet, Toeplitz, nodes } = require('node-dpdk');
const { linkedPorts, runFlows, runGraph, runNode } = require('node-dpdk/testing');
const { useEal } = require('../support/eal');
const { ipv6 } = require('../support/frames');
const { toeplitz } = require('../support/hashes');
const { seeded } = require('../support/random');
const { useScripts } = require('../support/scripts');
const model = require('./odd-frames');

const { contentOf, transportOf, tupleOf, tunnelled, PORTS, TRANSPORTS } = model;
const t = useEal();
const { simple } = useScripts(t);

function generate(count, most) {
  const random = seeded(`odd frames ${most}`);
  return Array.from({ length: count }, (_, serial) => model.oddFrame(random, serial, most));
}

const SHORT = generate(2000, 12);
const serialOf = (frame) => frame.readUInt32BE(8);

/** Compares as text, and shows the first few frames that differ. */
function expectEach(cases, found, expectedOf) {
  const wrong = cases.flatMap((odd, serial) => {
    const [got, expected] = [found[serial], expectedOf(odd)].map((each) => JSON.stringify(each));
    return got === expected ? [] : { frame: odd.frame.toString('hex'), got, expected };
  });
  expect(wrong.slice(0, 3)).toEqual([]);
}

/** It also runs in scripts, as text. */
function summary(layers) {
  const { ipv4, ipv6: six } = layers;
  const name = ['tcp', 'udp', 'sctp'].find((each) => layers[each]);
  return [
    ipv4 ? 'ipv4' : six && 'ipv6',
    (ipv4 ?? six)?.protocol,
    name && [name, layers[name].srcPort, layers[name].dstPort],
  ];
}

function expectedSummary(odd) {
  const content = contentOf(odd);
  const name = transportOf(content);
  const network = content.network === 'arp' ? undefined : content.network;
  return [network, content.protocol, name && [name, ...odd.ports]];
}

function expectedKey(odd) {
  const tuple = tupleOf(odd);
  const key = Buffer.alloc(37);
  if (!tuple) return key.toString('hex');
  const { addresses, ports = [], protocol } = tuple;
  const mapped = (at) => [...Buffer.alloc(10), 255, 255, ...addresses.subarray(at, at + 4)];
  key.set([...(addresses.length === 8 ? [...mapped(0), ...mapped(4)] : addresses), ...ports]);
  key[36] = protocol;
  return key.toString('hex');
}

const hashOf = (...parts) => toeplitz(Toeplitz.standardKey, Buffer.concat(parts.filter(Boolean)));

const RULES = Object.values(TRANSPORTS).flatMap(([protocol]) => [
  ...PORTS.map((dstPort) => ({ protocol, dstPort, label: `${protocol} to ${dstPort}` })),
  { protocol, label: `${protocol}` },
]);
RULES.push(...[0, 44, 51, 60, 135].map((protocol) => ({ protocol, label: `${protocol}` })));
RULES.push({ label: 'any' });

function expectedLabel(odd) {
  const tuple = tupleOf(odd);
  if (!tuple) return 'default';
  const label = `${tuple.protocol}${tuple.ports ? ` to ${odd.ports[1]}` : ''}`;
  return RULES.some((rule) => rule.label === label) ? label : 'any';
}

/** The name of the edge that each packet takes, by its serial. */
async function edgesTaken(make, names, frames, port) {
  const next = Object.fromEntries(names.map((name, n) => [name, `edge${n}`]));
  const { out } = await runNode(make({ next }), frames, { port });
  const taken = [];
  for (const name of names) for (const frame of out[next[name]]) taken[serialOf(frame)] = name;
  return taken;
}

test('the frames have each kind of oddity', () => {
  const count = (holds) => SHORT.filter((odd) => holds(odd, contentOf(odd))).length;
  const behind = (type) => (odd, content) =>
    transportOf(content) && odd.ip.extensions.some((each) => each.type === type);
  for (const holds of [
    ...[0, 43, 44, 51, 60].map(behind),
    (odd, content) => odd.tags === 2 && transportOf(content),
    (odd, content) => odd.ip.header.length === 60 && transportOf(content),
    (odd, { network, protocol }) => network === 'ipv6' && protocol === undefined,
    (odd, { names, protocol }) => names !== undefined && names !== protocol,
    (odd) => odd.ip.extensions.filter(({ fragment }) => fragment).length > 1,
    (odd, content) => tupleOf(odd)?.ports && !transportOf(content),
    (odd, content) => !transportOf(content) && transportOf(contentOf(odd, { flows: true })),
  ]) {
    expect([`${holds}`, count(holds) >= 5]).toEqual([`${holds}`, true]);
  }
});

test('Packet, also inside a tunnel', () => {
  const packets = SHORT.map(({ frame }) => Packet.from(frame));
  expectEach(SHORT, packets.map(summary), expectedSummary);
  const keyOf = (packet, key) => (packet.fiveTuple(key), key.toString('hex'));
  const keys = packets.map((packet) => keyOf(packet, Buffer.alloc(37)));
  expectEach(SHORT, keys, expectedKey);
  for (const kind of ['vxlan', 'gre']) {
    const inner = SHORT.map(({ frame }) => summary(Packet.from(tunnelled(kind, frame)).inner));
    expectEach(SHORT, inner, expectedSummary);
  }
});

test('the outermost fragment header that splits a datagram is the one that counts', () => {
  const fragment = (next, word, id) => Buffer.from([next, 0, 0, word, 0, 0, 0, id]);
  const payload = Buffer.concat([fragment(44, 0, 1), fragment(44, 1, 2), fragment(17, 0, 3)]);
  expect(Packet.from(ipv6({ protocol: 44, payload })).ipv6Fragment.id).toBe(2);
});

describe.each([
  ['in one mbuf', 2048, SHORT],
  ['in chains of 64 bytes', 64, SHORT],
  ['in jumbo frames', 2048, generate(400, 256)],
])('%s', (_, dataRoom, cases) => {
  const frames = cases.map(({ frame }) => frame);
  let port;
  beforeEach(async () => {
    await t.init();
    [port] = await linkedPorts({ mtu: 9000, pool: new Mempool({ capacity: 8192, dataRoom }) });
  });

  test('the switch', async () => {
    const names = ['arp', 'ipv4', 'ipv6', 'tcp', 'udp', 'sctp', 'icmp', 'icmp6', 'default'];
    expectEach(cases, await edgesTaken(nodes.switch, names, frames, port), (odd) => {
      const { network = 'default', protocol } = contentOf(odd);
      const icmp = network === 'ipv4' ? { 1: 'icmp' } : { 58: 'icmp6' };
      return { 6: 'tcp', 17: 'udp', 132: 'sctp', ...icmp }[protocol] ?? network;
    });
  });

  test('the classifier and its node', async () => {
    const classifier = t.track(new FlowClassifier());
    await classifier.add(RULES);
    const ids = new Int32Array(frames.length);
    classifier.classify(frames, ids);
    const labels = Array.from(ids, (id) => RULES[id]?.label ?? 'default');
    expectEach(cases, labels, expectedLabel);
    const names = [...RULES.map(({ label }) => label), 'default'];
    const make = (options) => nodes.classify(classifier, options);
    expectEach(cases, await edgesTaken(make, names, frames, port), expectedLabel);
  });

  test("the RSS node, and a script's packets and keys", async () => {
    const table = t.track(new Hash({ capacity: 8, keySize: 37 }));
    const setup = `({ edges, post, options }) => ({
      burst(burst) {
        const keys = Buffer.alloc(37 * burst.length);
        burst.lookup(options.table, undefined, { keys });
        post(Array.from({ length: burst.length }, (_, n) => {
          const packet = burst.at(n);
          const key = keys.toString('hex', 37 * n, 37 * n + 37);
          return [packet.getUint32(8), [(${summary})(packet), key, packet.rssHash]];
        }));
        burst.sendAll(edges.out);
      },
    })`;
    const graph = {
      rx: nodes.rx({ ports: [port], next: 'rss' }),
      rss: nodes.rss({ next: 'script' }),
      script: nodes.script(simple(setup), { next: 'end', options: { table } }),
      end: nodes.drop(),
    };
    const { messages, faults } = await runGraph(graph, frames, { timeout: 30_000 });
    expect(faults).toEqual([]);
    expectEach(cases, Object.fromEntries(messages.flatMap(({ data }) => data)), (odd) => {
      const tuple = tupleOf(odd);
      return [
        expectedSummary(odd),
        expectedKey(odd),
        tuple && hashOf(tuple.addresses, tuple.ports),
      ];
    });
  });

  test.each([
    ['outer headers', undefined],
    ['in VXLAN', 'vxlan'],
    ['in GRE', 'gre'],
  ])('flow rules, %s', async (__, tunnel) => {
    const items = [
      ...['ipv4', 'ipv6'].map((type) => ({ type })),
      ...Object.keys(TRANSPORTS).flatMap((type) => PORTS.map((dstPort) => ({ type, dstPort }))),
    ];
    const rules = items.map((item, n) => ({
      pattern: [...(tunnel ? [{ type: tunnel }] : []), { type: 'eth' }, item],
      actions: [{ type: 'set_meta', data: 1 << n, mask: 1 << n }, { type: 'passthru' }],
    }));
    const sent = tunnel ? frames.map((frame) => tunnelled(tunnel, frame)) : frames;
    const { queues } = await runFlows(rules, sent, { port });
    const matched = queues[0].map(({ meta }) => items.filter((___, n) => meta & (1 << n)));
    const size = dataRoom - (tunnel ? tunnelled(tunnel, Buffer.alloc(0)).length - 40 : 0);
    expectEach(cases, matched, (odd) => {
      const content = contentOf(odd, { size, flows: true });
      return items.filter(({ type, dstPort }) =>
        dstPort
          ? type === transportOf(content) && dstPort === odd.ports[1]
          : type === content.network,
      );
    });
  });

  test('the rss action', async () => {
    const rss = { type: 'rss', types: ['ip', 'tcp', 'udp', 'sctp'] };
    const { queues } = await runFlows({ pattern: [], actions: [rss] }, frames, { port });
    const hashes = queues[0].map(({ rssHash }) => rssHash);
    expectEach(cases, hashes, (odd) => {
      const content = contentOf(odd, { size: dataRoom, flows: true });
      if (content.network !== odd.ip.name) return undefined;
      const ports = Buffer.from(odd.ports.flatMap((each) => [each >> 8, each & 255]));
      return hashOf(odd.ip.addresses, content.names === undefined && transportOf(content) && ports);
    });
  });
});

test('raw_encap fills in the length of UDP behind an extension header', async () => {
  await t.init();
  const payload = Buffer.from([17, 0, 1, 4, 0, 0, 0, 0, 0, 9, 0, 9, 0, 0, 0, 0]);
  const data = ipv6({ protocol: 60, payload, payloadLength: 0 });
  const rule = { pattern: [], actions: [{ type: 'raw_encap', data }] };
  const [[sent]] = (await runFlows(rule, [Buffer.alloc(60)])).queues;
  const { ipv6: ip, udp } = Packet.from(sent.frame);
  expect([ip.payloadLength, udp.length]).toEqual([8 + 8 + 60, 8 + 60]);
});
