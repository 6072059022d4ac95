// Makes a pattern from a frame, and frames on both sides of what the pattern asks.
const { dissect, LINK, NETWORK, TRANSPORT, TUNNEL, INNER } = require('./dissect');
const { damaged } = require('./engine-frames');
const { FIELDS, DEFAULT_MASKS, ones, readMember } = require('./naive-matcher');

const MOST_RANGES = 2;
/** Other values of these contradict the item that follows, and such a rule may be refused. */
const SELECTORS = /^(etherType|protocol|nextHeader|hasVlan|hasMoreVlan|bottomOfStack)$/;

const isAddress = (name) => name === 'src' || name === 'dst';

function written(name, bits, value) {
  if (bits === 1) return value === 1n;
  if (!isAddress(name)) return Number(value);
  const digits = value.toString(16).padStart(bits / 4, '0');
  if (bits === 32) return Buffer.from(digits, 'hex').join('.');
  return digits.match(bits === 48 ? /../g : /..../g).join(':');
}

function derivePattern(random, frame) {
  const { below, pick } = random;
  const packet = dissect(frame);
  const randomBits = (bits) => BigInt(`0x${random.bytes(16).toString('hex')}`) & ones(bits);
  const edges = [];
  let ranges = 0;

  function itemFor(type, header, isLast) {
    const fields = FIELDS[type];
    const valueOf = ({ shift, bits, ...member }) =>
      (readMember(member, packet, header) >> BigInt(shift)) & ones(bits);
    const form = pick(['bare', 'direct', 'direct', 'masks', 'masks', 'default']);
    if (form === 'bare') return { type };
    const isFixed = (name) =>
      !isLast && (SELECTORS.test(name) || `${type}.${name}`.match(/udp.dstPort|gre.flags/));
    const names = Object.keys(fields).filter(
      (name) => below(3) === 0 || (form === 'default' && DEFAULT_MASKS[type].includes(name)),
    );
    const item = { type };
    for (const name of names) {
      const { bits, size, at } = fields[name];
      const value = valueOf(fields[name]);
      const show = (number) => written(name, bits, number);
      const put = (part, number) => ((item[part] ??= {})[name] = show(number));
      const plain = bits === 1 || isFixed(name);
      const reach = () => randomBits(1 + below(bits));
      const [under, over] = [value - reach(), value + reach()];
      const [low, high] = [under < 0n ? 0n : under, over > ones(bits) ? ones(bits) : over];
      const alone = !names.some((other) => other !== name && fields[other].at === at);
      const ranged = !plain && alone && ranges < MOST_RANGES && below(3) === 0;
      if (ranged) ranges++;
      if (size) {
        const near = ranged
          ? [low - 1n, low, high, high + 1n]
          : [value ^ (1n << BigInt(below(bits)))];
        edges.push(...near.map((number) => withField(frame, header, fields[name], number)));
      }
      if (form === 'direct') {
        if (ranged) item[name] = [show(low), show(high)];
        else if (isAddress(name) && bits !== 48 && below(2)) {
          item[name] = `${show(value)}/${1 + below(bits)}`;
        } else item[name] = show(value);
        continue;
      }
      const prefix = ones(bits) ^ ones(below(bits));
      const mask = plain || form === 'default' ? ones(bits) : pick([prefix, randomBits(bits)]);
      const isOrdered = (low & mask) <= (high & mask) && (high & mask) !== 0n;
      if (form === 'masks') put('mask', mask);
      if (ranged && isOrdered) put('last', high);
      put('spec', ranged && isOrdered ? low : (value & mask) | (randomBits(bits) & ~mask));
    }
    return item;
  }

  function rawItem(before) {
    const relative = before !== undefined && below(3) > 0;
    const start = relative ? before.end : 0;
    if (start >= frame.length) return { type: 'void' };
    const at = start + below(frame.length - start);
    const pattern = new Uint8Array(frame.subarray(at, at + 1 + below(6)));
    edges.push(damaged(frame, random, at), damaged(frame, random, at + pattern.length - 1));
    if (below(2)) return { type: 'raw', relative, offset: at - start, pattern };
    const early = below(at - start + 1);
    const limit = pick([0, early, early + 1, early + 2]);
    return { type: 'raw', relative, search: true, offset: at - start - early, limit, pattern };
  }

  const headers = packet.headers
    .slice(0, packet.headers.length - (below(2) ? 0 : below(packet.headers.length)))
    .filter((header, i, all) => header.type !== 'mpls' || all[i - 3]?.type !== 'mpls');
  const mayBeSkipped = ({ type, layer }, after) =>
    after &&
    !/vlan|mpls|pppoe/.test(type) &&
    layer !== TUNNEL &&
    !(layer === NETWORK && after.layer > INNER) &&
    !(layer === INNER + NETWORK && !headers.some((each) => each.layer === TUNNEL)) &&
    !(layer === TRANSPORT && /mpls|esp/.test(after.type));
  const pattern = [];
  let first = 0;
  if (below(8) === 0) {
    // `any` takes the place of the layers before some header.
    first = below(headers.length);
    while (first > 0 && /vlan|mpls|pppoe|esp/.test(headers[first].type)) first--;
    const num = headers[first].layer;
    pattern.push(num > LINK && below(3) ? { type: 'any', num } : { type: 'any' });
  }
  headers.forEach((header, i) => {
    const after = headers[i + 1];
    if (
      i < first ||
      ((i > first || pattern.length === 0) && mayBeSkipped(header, after) && below(4) === 0)
    )
      return;
    if (header.type === 'vlan' && /^ip/.test(after?.type) && below(2)) return;
    if (below(16) === 0) pattern.push({ type: 'void' });
    pattern.push(itemFor(header.nvgre && below(3) ? 'nvgre' : header.type, header, !after));
  });
  if (below(5) === 0) pattern.push(rawItem(headers.at(-1)));
  return { pattern, frames: [frame, ...edges] };
}

function withField(frame, header, member, value) {
  const { at, size, bits, shift } = member;
  const others = readMember(member, { frame }, header) & ~(ones(bits) << BigInt(shift));
  const whole = others | ((value & ones(bits)) << BigInt(shift));
  const copy = Buffer.from(frame);
  copy.write(whole.toString(16).padStart(2 * size, '0'), header.at + at, 'hex');
  return copy;
}

module.exports = { derivePattern };
