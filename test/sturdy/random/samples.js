// Valid values. Every file is named relative to the scratch folder.
const { nodes, Packet } = require('node-dpdk');

const ipv4 = (w) => `10.${w.below(2)}.${w.below(2)}.${1 + w.below(4)}`;
const ipv6 = (w) => `2001:db8:${w.below(2)}::${1 + w.below(4)}`;
const address = (w) => w.pick([ipv4, ipv6])(w);
const prefix = (w) =>
  w.pick([`10.${w.below(2)}.0.0/16`, `${ipv4(w)}/32`, '0.0.0.0/0', '2001:db8::/32']);
const mac = (w) => `02:00:00:00:00:0${w.below(10)}`;
const tuple = (w) => ({ src: ipv4(w), dst: ipv4(w), srcPort: w.below(4), dstPort: 53 });
const fiveTuple = (w) => ({ ...tuple(w), protocol: 17 });
const port = (w) => w.any('Port', ({ started }) => started);
const hop = (w) => ({ port: port(w), mac: mac(w) });
/** Few enough that they meet again. */
const key = (w, size, count = 1) =>
  Buffer.alloc(size * count).map((_, n) => (n % size ? 0 : w.below(40)));

const V4 = { src: '10.0.0.1', dst: '10.1.0.2' };
const V6 = { src: '2001:db8::1', dst: '2001:db8::2' };
const tunnelled = () => Packet.build({ ipv4: V4, udp: {} }).toBuffer();
const LAYOUTS = [
  () => ({ eth: { dst: '02:00:00:00:00:01' }, ipv4: V4, udp: { dstPort: 53 }, payload: 'text' }),
  () => ({ vlan: { id: 1 }, innerVlan: { id: 2 }, ipv4: V4, tcp: { options: Buffer.alloc(4) } }),
  () => ({ ipv4: { ...V4, options: Buffer.alloc(4) }, icmp: { type: 8 } }),
  () => ({ ipv6: V6, icmp6: { type: 128 } }),
  () => ({ ipv6: { ...V6, nextHeader: 44 }, payload: Buffer.of(59, 0, 0, 1, 0, 0, 0, 1) }),
  () => ({ ipv6: V6, sctp: {} }),
  () => ({ arp: {} }),
  () => ({ ipv4: V4, udp: {}, vxlan: { vni: 1 }, payload: tunnelled() }),
  () => ({ ipv4: V4, gre: { key: 1, sequence: 2 }, payload: Buffer.alloc(40) }),
];
const layout = (w) => w.pick(LAYOUTS)();
const frame = (w) => Packet.build(layout(w)).toBuffer();
const frames = (w) => w.some(8, () => frame(w));

const pattern = (w) => [
  { type: 'eth' },
  { type: 'ipv4', dst: ipv4(w) },
  { type: 'udp', dstPort: w.pick([53, [1, 99]]) },
];
const ruleObject = (w) => ({
  group: w.below(2),
  priority: w.below(3),
  pattern: w.chance(2) ? pattern(w) : [{ type: 'eth' }],
  actions: [
    { type: 'count' },
    w.pick([
      { type: 'drop' },
      { type: 'mark', id: 1 },
      { type: 'queue', index: 0 },
      { type: 'jump', group: 2 },
      { type: 'rss', queues: [0, 1], key: w.bytes(40) },
      { type: 'raw_encap', data: w.bytes(14) },
      { type: 'raw_decap', size: 14 },
      { type: 'age', timeout: 1 },
    ]),
  ],
});
const ruleText = (w) =>
  `${w.pick(['ingress', 'egress'])} pattern eth / ipv4 dst is ${ipv4(w)} / end actions count / ${w.pick(['drop', 'dec_ttl'])} / end`;
const rule = (w) => w.pick([ruleObject, ruleText, () => w.any('FlowRule')])(w);
const classifierRule = (w) => ({
  dst: prefix(w),
  dstPort: { from: 1, to: 99 },
  protocol: 17,
  priority: w.below(9),
  label: 'a',
});

const CLASSIFIER_RULES = '10.0.0.0/8 10.1.0.0/16 0 : 65535 53 : 53 17/0xff 1\n';

const sharedObjects = (w) =>
  Object.fromEntries(
    ['Ring', 'PacketRing', 'Hash', 'HashList', 'Rcu', 'PredictableRss']
      .map((kind) => [kind, w.any(kind)])
      .filter(([, object]) => object && !object.closed),
  );
const scriptOptions = (w) => ({ seed: w.below(2 ** 30), shared: sharedObjects(w) });
const pool = (w) => (w.chance(4) ? w.any('Mempool') : undefined);

/** The arguments of each kind of node. */
const NODES = {
  rx: (w, next) => [
    w.chance(2)
      ? { ports: [port(w)], burst: 8, next }
      : { queues: [{ port: port(w), queue: 0, lcore: 0 }], next },
  ],
  generator: (w, next) => [
    {
      packets: [...frames(w), { ...V4, length: 100 }],
      count: 100_000,
      rate: 5000,
      burst: 16,
      seed: 1,
      pool: pool(w),
      next,
    },
  ],
  dequeue: (w, next) => [w.any('PacketRing'), { lcores: [0], burst: 8, next }],
  fromLinux: (w, next) => [w.any('InterfaceProxy'), { lcore: 0, next }],
  switch: (w, next) => [{ next: { udp: next, default: next } }],
  gro: (w, next) => [{ next }],
  classify: (w, next) => [w.any('FlowClassifier'), { next: { default: next } }],
  route: (w, next) => [w.any('RouteTable'), { next }],
  rss: (w, next) => [{ key: w.bytes(40), lcores: [0], ringSize: 64, ports: true, next }],
  stock: (w, next) => ['pkt_cls', { next: { pkt_drop: next, ip4_lookup: next } }],
  script: (w, next) => ['node.js', { next, options: scriptOptions(w), pool: pool(w) }],
  linuxRoute: (w, next) => [
    w.any('RouteMirror'),
    { next: { forward: next, linux: next }, icmpRate: 10 },
  ],
  tx: (w) => [{ port: w.chance(4) ? undefined : port(w) }],
  drop: () => [{ reason: 'unwanted' }],
  enqueue: (w) => [w.any('PacketRing')],
  toLinux: (w) => [w.any('InterfaceProxy'), { rates: { other: 100 } }],
};
/** Graphs are `source`, `middle` and `end`, and each kind has its place. */
const PLACES = {
  source: { next: 'middle', kinds: ['rx', 'rx', 'generator', 'generator', 'dequeue', 'fromLinux'] },
  middle: {
    next: 'end',
    kinds: ['script', 'script', 'switch', 'gro', 'classify', 'route', 'rss', 'stock', 'linuxRoute'],
  },
  end: { kinds: ['tx', 'tx', 'drop', 'enqueue', 'toLinux'] },
};
const placeOf = (kind) => Object.keys(PLACES).find((place) => PLACES[place].kinds.includes(kind));
const nodeArguments = (w, kind) => NODES[kind](w, PLACES[placeOf(kind)].next);
const newNode = (w, kind) => nodes[kind](...nodeArguments(w, kind));

/** Often one that a spoilt call made, as many arguments are used only when the graph starts. */
function node(w, place) {
  const made = w.all('NodeDefinition').filter(({ kind }) => placeOf(kind) === place);
  if (made.length > 0 && w.chance(2)) return w.pick(made);
  try {
    return newNode(w, w.pick(PLACES[place].kinds));
  } catch {
    // What it needs is missing.
    return node(w, place);
  }
}

function device(w) {
  const n = w.below(6);
  const devices = [
    `net_ring${n}`,
    `net_null${n},size=64,no-rx=${w.below(2)}`,
    `net_pcap${n},rx_pcap=in.pcap,tx_pcap=out${n}.pcap`,
  ];
  return w.pick(w.privileged ? [...devices, `net_tap${n},iface=tap${n}`] : devices);
}

module.exports = {
  ...{ ipv4, ipv6, address, prefix, mac, tuple, fiveTuple, port, hop, key, device, pool },
  ...{ LAYOUTS, layout, frame, frames, pattern, ruleObject, ruleText, rule, classifierRule },
  ...{ CLASSIFIER_RULES, NODES, nodeArguments, newNode, node, sharedObjects, scriptOptions },
};
