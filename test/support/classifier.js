// Random rules and headers for the classifier, and a matcher that shares no code with the library.
const { FlowClassifier } = require('node-dpdk');
const { ip } = require('./frames');

const BITS = { 4: 32, 6: 128 };
const PORTS = [0, 1, 53, 80, 255, 256, 1023, 1024, 0x5555, 0x7fff, 0x8000, 65534, 65535];
const hasPorts = (protocol) => [6, 17, 132].includes(protocol);

const toBytes = (family, value) =>
  Buffer.from(value.toString(16).padStart(BITS[family] / 4, '0'), 'hex');

function toText(family, value) {
  const bytes = toBytes(family, value);
  return family === 4 ? bytes.join('.') : bytes.toString('hex').match(/..../g).join(':');
}

/** One of a few addresses with up to two bits flipped, so that rules overlap and headers hit. */
function addressNear(random, family) {
  let value = BigInt(`0x${random.pick(['0a', 'c6', 'ff']).repeat(BITS[family] / 8)}`);
  for (let n = random.below(3); n > 0; n--) value ^= 1n << BigInt(random.below(BITS[family]));
  return value;
}

const portNear = (random) => (random.below(4) ? random.pick(PORTS) : random.below(65536));

function randomRange(random) {
  const [from, to] = [portNear(random), portNear(random)].sort((a, b) => a - b);
  return { from, to };
}

function randomPrefix(random, family) {
  const length = random.below(4) ? 8 + random.below(BITS[family] - 7) : random.below(9);
  return `${toText(family, addressNear(random, family))}/${length}`;
}

function randomRule(random) {
  const family = random.pick([4, 6]);
  const maybe = (odds, make) => (random.below(odds) ? make() : undefined);
  const mask = () => random.pick([0xffff, 0xff00, 0xfc00, 0x00ff, 0x8001, 0x0110, 0x0001, 0]);
  const port = () =>
    random.pick([portNear(random), randomRange(random), { value: portNear(random), mask: mask() }]);
  const masked = { value: random.pick([6, 17, 132]), mask: random.pick([0xfe, 0x05, 0x80, 0]) };
  return {
    src: maybe(8, () => randomPrefix(random, family)),
    dst: maybe(8, () => randomPrefix(random, family)),
    srcPort: maybe(2, port),
    dstPort: maybe(4, port),
    protocol: maybe(4, () => random.pick([6, 17, 1, masked])),
    priority: maybe(8, () => random.pick([0, 1, 2, 7, 2 ** 31, 2 ** 32 - 1])),
  };
}

function randomHeader(random, family = random.pick([4, 6])) {
  const protocol = random.pick([6, 6, 17, 17, 132, 1, 7]);
  const [src, dst] = [0, 1].map(() => addressNear(random, family));
  const ports = hasPorts(protocol) ? [portNear(random), portNear(random)] : undefined;
  return { family, src, dst, ports, protocol };
}

function portBytes([src, dst] = [0, 0]) {
  return Buffer.from([src >> 8, src, dst >> 8, dst]);
}

function frameOf({ family, src, dst, ports, protocol }) {
  const payload = Buffer.concat([portBytes(ports), Buffer.alloc(22)]);
  return ip({ src: toText(family, src), dst: toText(family, dst), protocol, payload });
}

function keyOf({ family, src, dst, ports, protocol }, size) {
  const widen = family === 4 && size > 16;
  const addresses = [src, dst].map((value) =>
    widen ? toBytes(6, value | (0xffffn << 32n)) : toBytes(family, value),
  );
  return Buffer.concat([...addresses, portBytes(ports), Buffer.of(protocol)], size);
}

function inPrefix(text, family, value) {
  if (text === undefined) return true;
  const [address, length] = text.split('/');
  if (address.includes(':') !== (family === 6)) return false;
  const hex = family === 4 ? Buffer.from(address.split('.')).toString('hex') : address;
  const differing = BigInt(`0x${hex.replaceAll(':', '')}`) ^ value;
  return differing >> BigInt(BITS[family] - length) === 0n;
}

/** `value` is undefined for a port that the packet does not have. */
function accepts(match, value) {
  if (match === undefined || match.mask === 0 || match.to - match.from === 65535) return true;
  if (value === undefined || typeof match === 'number') return value === match;
  if ('mask' in match) return ((value ^ match.value) & match.mask) === 0;
  return value >= match.from && value <= match.to;
}

/** The id of the best of these `[id, rule]`, which are in the order they were added, or -1. */
function bestRule(entries, { family, src, dst, ports = [], protocol }) {
  let best = { id: -1, priority: Infinity };
  for (const [id, { priority = 0, ...rule }] of entries) {
    const matches =
      priority < best.priority &&
      accepts(rule.protocol, protocol) &&
      accepts(rule.srcPort, ports[0]) &&
      accepts(rule.dstPort, ports[1]) &&
      inPrefix(rule.src, family, src) &&
      inPrefix(rule.dst, family, dst);
    if (matches) best = { id, priority };
  }
  return best.id;
}

function idsOf(classifier, frames) {
  const results = new Int32Array(frames.length).fill(-7);
  const matched = classifier.classify(frames, results);
  expect(matched).toBe(results.filter((id) => id >= 0).length);
  return [...results];
}

function keyIdsOf(classifier, headers, size) {
  const results = new Int32Array(headers.length).fill(-7);
  const keys = Buffer.concat(headers.map((header) => keyOf(header, size)));
  expect(classifier.classifyKeys(keys, results, size)).toBe(results.filter((id) => id >= 0).length);
  return [...results];
}

/** Opens the Eal of `useEal()` if need be, and gives a classifier with these rules. */
async function classifierWith(t, rules, options) {
  if (!t.eal) await t.init();
  const classifier = t.track(new FlowClassifier(options));
  await classifier.add(rules);
  return classifier;
}

module.exports = {
  toText,
  randomRange,
  randomPrefix,
  randomRule,
  randomHeader,
  portBytes,
  frameOf,
  bestRule,
  idsOf,
  keyIdsOf,
  classifierWith,
};
