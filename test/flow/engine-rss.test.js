const { cat, bytes, u16 } = require('../packet/samples');
const { useEal } = require('../support/eal');
const { address } = require('../support/frames');
const { toeplitz } = require('../support/hashes');
const { seeded } = require('../support/random');
const { build, describeFrames } = require('./plain-frames');

const dpdk = useEal();
const ALL_QUEUES = [0, 1, 2, 3, 4];
const STANDARD_KEY = Buffer.from(
  '6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa',
  'hex',
);
const random = seeded('rss');
const PACKETS = describeFrames(random, 150);
const KEY = random.bytes(40);

const xor = (a, b) => a.map((byte, i) => byte ^ b[i]);

/** The pairs of source and destination that the types select, or nothing. */
function pairsOf({ family, protocol, later, src, dst, srcPort, dstPort }, types) {
  if (!family) return undefined;
  const has = (...names) => names.some((name) => types.includes(name));
  const name = later ? undefined : { 6: 'Tcp', 17: 'Udp', 132: 'Sctp' }[protocol];
  const pair = (layer, a, b) =>
    has(`l${layer}SrcOnly`) ? [a] : has(`l${layer}DstOnly`) ? [b] : [a, b];
  const addresses = pair(3, address(src), address(dst));
  if (name && has(name.toLowerCase(), `ipv${family}${name}`)) {
    return [addresses, pair(4, u16(srcPort), u16(dstPort))];
  }
  return has('ip', `ipv${family}`) || (later && has(`ipv${family}Fragment`))
    ? [addresses]
    : undefined;
}

function hashOf(packet, { types = ['ip'], key = STANDARD_KEY, func }) {
  const pairs = pairsOf(packet, types);
  if (!pairs) return undefined;
  // rte_flow.h: "src, dst will be replaced by xor(src, dst)".
  const symmetric = func === 'symmetric_toeplitz';
  const input = cat(pairs.flatMap(([a, b]) => (symmetric ? [xor(a, b), xor(a, b)] : [a, b ?? []])));
  if (func !== 'simple_xor') return toeplitz(key, input);
  let sum = 0;
  for (let at = 0; at < input.length; at += 4) sum ^= input.readInt32BE(at);
  return sum >>> 0;
}

/** Expects each frame on the queue, and with the hash, of the description beside it. */
async function expectSpread(rss, frames, hashed) {
  const [port] = await dpdk.ports(['net_ring0'], { rxQueues: ALL_QUEUES.length });
  await port.flows.create(
    { pattern: [], actions: [{ type: 'rss', ...rss }] },
    { engine: 'software' },
  );
  port.send(frames, { queue: 0 });
  const found = new Map();
  for (const queue of ALL_QUEUES) {
    for (const { frame, rssHash } of port.receiveWithMetadata({ queue })) {
      found.set(frame.toString('hex'), { queue, hash: rssHash });
    }
  }
  const { queues = ALL_QUEUES } = rss;
  const expected = hashed
    .map((packet) => hashOf(packet, rss))
    .map((hash) => ({ queue: queues[(hash ?? 0) % queues.length], hash }));
  expect(frames.map((frame) => found.get(frame.toString('hex')))).toEqual(expected);
  expect(new Set(expected.map(({ queue }) => queue)).size).toBeGreaterThan(1);
}

test.each([
  ['the defaults', {}],
  ['a key', { key: KEY, func: 'toeplitz' }],
  ['a list of queues', { queues: [3, 1, 3, 4, 2, 2, 1] }],
  ['one family', { types: ['ipv6'], queues: [2, 0, 1] }],
  ['one transport', { types: ['udp'], queues: [4, 1] }],
  ['transports and IP', { types: ['ip', 'tcp', 'udp', 'sctp'], key: KEY }],
  ['a transport of each family', { types: ['ipv4Tcp', 'ipv6Udp'] }],
  ['fragments', { types: ['ipv4Fragment', 'ipv6Fragment'] }],
  ['the source address', { types: ['ip', 'l3SrcOnly'] }],
  ['the destinations', { types: ['udp', 'l3DstOnly', 'l4DstOnly'] }],
  ['XOR', { types: ['ip', 'udp'], func: 'simple_xor' }],
  ['symmetric Toeplitz', { types: ['ip', 'tcp'], func: 'symmetric_toeplitz', key: KEY }],
])('rss hashes by %s', (_, rss) => expectSpread(rss, PACKETS.map(build), PACKETS));

test.each([0, 1, 2])('rss at level %i picks its headers in a tunnel', (level) => {
  const outers = describeFrames(seeded('outer'), 2 * PACKETS.length).filter(({ family }) => family);
  const tunnels = PACKETS.map((packet, i) => ({
    ...{ ...outers[i], later: false, protocol: 17, dstPort: 4789 },
    payload: cat(bytes(8, 0, 0, 0, 0, 0, 1, 0), build(packet)),
  }));
  const rss = { types: ['ip', 'udp'], level };
  return expectSpread(rss, tunnels.map(build), level === 2 ? PACKETS : tunnels);
});
