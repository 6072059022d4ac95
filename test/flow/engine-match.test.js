const { FlowRule } = require('node-dpdk');
const { cat, bytes } = require('../packet/samples');
const { useEal } = require('../support/eal');
const { ethernet, ipv4, ipv6 } = require('../support/frames');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');
const { derivePattern } = require('./derive-rules');
const { dissect, INNER } = require('./dissect');
const { engineFrames, cuts, damaged, loop } = require('./engine-frames');
const { FIELDS, matcher, walk } = require('./naive-matcher');

const dpdk = useEal();
const SOFTWARE = { engine: 'software' };
const STATE_ITEMS = ['mark', 'meta', 'tag'];
const ITEMS = [...Object.keys(FIELDS), 'any', 'void', 'raw'];
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** Whether the manual is silent on this pair. */
function isOpen({ headers, vague }, pattern) {
  const any = pattern.find(({ type }) => type === 'any');
  const relative = pattern.some((item) => item.relative);
  return (
    vague ||
    headers.some(
      ({ layer, cutExtension, impossible }) =>
        (relative && (impossible || cutExtension !== undefined)) ||
        (any?.num > INNER && layer > INNER && !headers.some((each) => each.layer === INNER)),
    )
  );
}

/** Open cases only have to get through the engine. The others are returned. */
function clearPackets(port, frames, patterns) {
  const [clear, open] = [[], []];
  for (const frame of frames) {
    const packet = dissect(frame);
    if (patterns.some((pattern) => isOpen(packet, pattern))) open.push(frame);
    else clear.push(packet);
  }
  loop(port, open);
  return clear;
}

test('each pattern matches what the naive matcher says', async () => {
  const [port] = await dpdk.ports(['net_ring0']);
  const random = seeded('patterns');
  const matched = new Set();
  const wrong = [];
  let [hits, total] = [0, 0];
  for (let round = 0; round < scaled(5, 15); round++) {
    const all = Object.values(engineFrames(random));
    for (const frame of all) {
      const { pattern, frames } = derivePattern(random, frame);
      const rule = new FlowRule({ pattern, actions: [{ type: 'flag' }] });
      const flow = await port.flows.create(rule, SOFTWARE);
      const near = [...frames, ...cuts(frame), ...times(60, () => damaged(frame, random))];
      const packets = clearPackets(port, [...near, ...all], [pattern]);
      const received = loop(
        port,
        packets.map((packet) => packet.frame),
      );
      const expected = packets.map(matcher(pattern));
      const odd = packets.findIndex((_, i) => received[i]?.flagged !== expected[i]);
      if (odd >= 0) {
        const hex = packets[odd].frame.toString('hex');
        wrong.push({ rule: `${rule}`, frame: hex, expected: expected[odd] });
      }
      if (expected.includes(true)) for (const { type } of pattern) matched.add(type);
      hits += expected.filter(Boolean).length;
      total += packets.length;
      await flow.destroy();
    }
  }
  expect(wrong.slice(0, 3)).toEqual([]);
  expect(ITEMS.filter((type) => !matched.has(type))).toEqual(STATE_ITEMS);
  expect(hits / total).toBeGreaterThan(0.2);
});

/** Values are small, so that what one rule sets another often asks for. */
function stateItem({ below, pick }, types) {
  const type = pick(types);
  const name = type === 'mark' ? 'id' : 'data';
  const index = type === 'tag' ? { index: pick([0, 7]) } : {};
  const value = below(4);
  return pick([
    { type, ...index, [name]: value },
    { type, ...index, [name]: [value, value + 1 + below(3)] },
    { type, spec: { ...index, [name]: value } },
    { type, spec: { ...index, [name]: value }, mask: { [name]: 1 + below(3) } },
  ]);
}

function randomRule(random, frames, direction, serial) {
  const { below, pick } = random;
  const egress = direction === 'egress';
  const derived = derivePattern(random, pick(frames));
  const group = pick([0, 0, 1, 2, 70000]);
  const pattern = below(12) ? derived.pattern : [];
  if (pattern.length === 0 || below(5) === 0) {
    const item = stateItem(random, egress ? ['meta', 'tag'] : STATE_ITEMS);
    pattern.splice(pick([0, pattern.length]), 0, item);
  }

  const change = () => ({ data: below(4), mask: pick([1, 2, 3, 0xffffffff]) });
  const actions = [{ type: 'count' }];
  if (!egress && below(4)) actions.push({ type: 'mark', id: pick([below(4), serial]) });
  if (below(2)) actions.push({ type: 'set_meta', ...change() });
  if (below(2)) actions.push({ type: 'set_tag', index: pick([0, 7]), ...change() });
  const later = [1, 2, 70000].filter((other) => other > group);
  const end = pick(['jump', 'jump', 'jump', 'passthru', 'passthru', 'passthru', 'drop', 'stay']);
  if (end === 'jump' && later.length > 0) actions.push({ type: end, group: pick(later) });
  else if (end === 'passthru' || end === 'drop') actions.push({ type: end });
  else if (egress) {
    // No mark shows which rule a sent packet ended at, so the rule signs it.
    const dstMac = serial.toString(16).padStart(12, '0');
    actions.push({ type: 'raw_encap', data: ethernet(0x88b5, Buffer.alloc(0), { dstMac }) });
  }
  const rule = { [direction]: true, group, priority: pick([0, 1, 1, 2, 65536]), pattern, actions };
  return { rule, matches: matcher(pattern), frames: derived.frames };
}

test.each(['ingress', 'egress'])('changing sets of %s rules apply in order', async (direction) => {
  const [port] = await dpdk.ports(['net_ring0']);
  const random = seeded(direction);
  const egress = direction === 'egress';
  const kinds = Object.values(engineFrames(random));
  const matched = new Set();
  let live = [];
  let [serial, hits, chains, total] = [4, 0, 0, 0];
  for (let round = 0; round < scaled(6, 20); round++) {
    // Few frames for many rules, so that the rules compete.
    const frames = times(4, () => random.pick(kinds));
    const fresh = times(20, () => randomRule(random, frames, direction, serial++));
    for (const twin of times(Math.min(live.length, 4), () => random.pick(live))) {
      const { actions, group, priority } = randomRule(random, frames, direction, serial++).rule;
      fresh.push({ ...twin, rule: { ...twin.rule, actions, group, priority } });
    }
    const rules = fresh.map(({ rule }) => rule);
    const flows = round % 2 ? await port.flows.createBulk(rules, SOFTWARE) : [];
    for (const [i, entry] of fresh.entries()) {
      entry.flow = flows[i] ?? (await port.flows.create(entry.rule, SOFTWARE));
    }
    live.push(...fresh);

    const near = live.flatMap((entry) => entry.frames);
    const broken = near.map((frame) => damaged(frame, random));
    const packets = clearPackets(
      port,
      [...near, ...broken, ...cuts(frames[0])],
      live.map(({ rule }) => rule.pattern),
    );
    for (const { flow } of live) await flow.query({ reset: true });
    const meta = egress ? random.below(4) : undefined;
    const walks = packets.map((packet) => walk(live, packet, meta));
    const show = ({ frame, mark, meta: data }) =>
      `${frame.toString('hex')}${egress ? '' : ` mark ${mark} meta ${data ?? 0}`}`;
    const received = loop(
      port,
      packets.map(({ frame }) => frame),
      { meta },
    );
    expect(received.map(show)).toEqual(walks.filter(({ dropped }) => !dropped).map(show));

    for (const entry of live) {
      const met = packets.filter((_, i) => walks[i].applied.includes(entry));
      const bytes = met.reduce((sum, { frame }) => sum + frame.length, 0);
      const rule = `${entry.flow.rule}`;
      expect({ rule, ...(await entry.flow.query()) }).toEqual({ rule, hits: met.length, bytes });
      if (met.length > 0) for (const { type } of entry.rule.pattern) matched.add(type);
    }
    total += walks.length;
    hits += walks.filter(({ applied }) => applied.length > 0).length;
    chains += walks.filter(({ applied }) => applied.length > 1).length;

    const doomed = live.filter(() => random.below(5) < 2);
    for (const { flow } of doomed) await flow.destroy();
    live = live.filter((entry) => !doomed.includes(entry));
  }
  expect(STATE_ITEMS.filter((type) => !matched.has(type))).toEqual(egress ? ['mark'] : []);
  expect(hits / total).toBeGreaterThan(0.5);
  expect(chains / total).toBeGreaterThan(0.25);
});

describe('at the edges', () => {
  const fromHex = (text) => Buffer.from(text, 'hex');
  const packet = ipv4({ payload: fromHex('0001000200080000') }).subarray(14);
  const inGre = (type, ...body) =>
    ipv4({ protocol: 47, payload: cat(fromHex(`0000${type}`), body) });
  const label = fromHex('00001140');
  const labelled = (body) => ethernet(0x8847, cat(label, body));
  const pppoe = ethernet(0x8864, cat(fromHex('11000001001e0021'), packet));
  const gtp = (flags, rest) =>
    ipv4({ payload: fromHex(`0001086800150000${flags}ff000500000001${rest}`) });
  const raw = (...pattern) => ({ type: 'raw', relative: true, pattern: bytes(...pattern) });
  const cutOptions = ipv4({ options: bytes(1, 1, 1, 1) }).subarray(0, 34);
  const cutFragment = ipv6({ protocol: 44, payload: bytes() });

  test.each([
    ['IPv4 with cut options', ['ipv4'], cutOptions, true],
    ['UDP behind cut options', ['udp'], cutOptions, false],
    ['a cut fragment header', [{ type: 'ipv6', hasFragExt: true }], cutFragment, true],
    ['a leading any and an inner header', ['any', 'udp'], inGre('0800', packet), false],
    ['any between two IP headers', ['ipv4', 'any', 'ipv4', 'udp'], inGre('0800', packet), true],
    ['any before IP behind MPLS', ['any', 'ipv4', 'udp'], labelled(packet), true],
    ['any before IP behind PPPoE', ['any', 'ipv4', 'udp'], pppoe, true],
    ['bare UDP behind MPLS', ['udp'], labelled(packet), false],
    ['bare UDP behind PPPoE', ['udp'], pppoe, false],
    ['bare GRE behind MPLS', ['gre'], labelled(inGre('0800', packet).subarray(14)), false],
    ['MPLS in GRE without its item', ['gre', 'ipv4'], inGre('8847', label, packet), false],
    ['MPLS in GRE with its item', ['gre', 'mpls', 'ipv4'], inGre('8847', label, packet), true],
    ['MPLS in GRE with any', ['gre', 'any', 'ipv4'], inGre('8847', label, packet), true],
    ["raw after GTP's sequence number", ['gtp', raw(0xee)], gtp('32', '00070000ee'), true],
    ['raw after a GTP extension', ['gtp', raw(0xee)], gtp('34', '0007008501000000ee'), true],
    ['raw after a cut GTP extension', ['gtp', raw(2)], gtp('34', '00070085020000'), false],
    ['raw after PPPoE', ['pppoes', raw(0, 0x21)], pppoe, true],
    [
      'SPI 0 on port 4500',
      ['udp', 'esp'],
      ipv4({ payload: fromHex('00011194001000000000000000000001') }),
      false,
    ],
  ])('%s', async (_, items, frame, matches) => {
    const [port] = await dpdk.ports(['net_ring0']);
    const pattern = items.map((type) => (type.type ? type : { type }));
    await port.flows.create({ pattern, actions: [{ type: 'flag' }] }, SOFTWARE);
    expect(loop(port, [frame])[0].flagged).toBe(matches);
    expect(matcher(pattern)(dissect(frame))).toBe(matches);
  });
});

describe('a field that names the next header', () => {
  async function validate(items) {
    const [port] = await dpdk.ports(['net_ring0']);
    return port.flows.validate(`ingress pattern ${items} / end actions drop / end`, SOFTWARE);
  }

  test.each([
    'ipv4 proto is 6 / udp',
    'ipv4 proto is 6 / void / vxlan',
    'ipv4 proto is 17 / gre',
    'ipv4 proto is 17 / esp',
    'ipv4 proto is 4 / ipv6',
    'ipv4 proto is 60 / udp',
    'ipv4 proto spec 1 proto last 16 proto mask 0xff / udp',
    'ipv6 proto is 17 / tcp',
    'ipv6 proto is 50 / tcp',
    'eth type is 0x0800 / ipv6',
    'eth type is 0x0800 / vlan',
    'eth type is 0x0806 / udp',
    'eth type is 0x8847 / ipv4',
    'eth / vlan inner_type is 0x86dd / ipv4',
    'eth / vlan / vlan inner_type is 0x8100 / ipv4',
    'vxlan / eth / ipv4 proto is 6 / udp',
  ])('rules out the last item of %s', (items) =>
    expect(validate(items)).rejects.toMatchObject({
      code: 'ENOTSUP',
      item: items.split('/').length - 1,
      message: expect.stringMatching(/no packet would match/),
    }),
  );

  test.each([
    'ipv4 proto is 17 / vxlan',
    'ipv4 proto is 47 / mpls',
    'ipv4 proto is 41 / ipv6 / tcp',
    'ipv4 proto is 47 / any / ipv4',
    'ipv4 proto spec 6 proto last 17 proto mask 0xff / udp',
    'ipv4 proto spec 1 proto mask 1 / udp',
    'ipv6 proto is 44 / udp',
    'eth type is 0x88a8 / ipv4',
    'eth type is 0x86dd / udp',
    'eth type is 0x8864 / pppoes / ipv4',
  ])('allows %s', async (items) => {
    await validate(items);
  });
});
