const { cat, bytes, u16 } = require('../packet/samples');
const { useEal } = require('../support/eal');
const { hex, mac } = require('../support/frames');
const { seeded } = require('../support/random');
const { loop } = require('./engine-frames');
const { build, describeFrames, ipPacket } = require('./plain-frames');
const { MAC, OTHER_MAC, ENDS, outer, vxlanEncap, nvgreOf, gtpOf, NOTHING } = require('./tunnels');

const dpdk = useEal();
const SOFTWARE = { engine: 'software' };
const PACKETS = describeFrames(seeded('edits'), 400);
const FRAMES = PACKETS.map(build);

/** What the frames become under the one rule. */
async function edit(rule, frames = FRAMES) {
  const port = dpdk.eal?.port(0) ?? (await dpdk.ports(['net_ring0']))[0];
  const flow = await port.flows.create({ pattern: [], ...rule }, SOFTWARE);
  const received = loop(port, frames);
  await flow.destroy();
  return received.map(({ frame }) => frame);
}

const outerTag =
  (change) =>
  ({ tags: [tag, ...rest] }) =>
    tag && { tags: [{ ...tag, tci: change(tag.tci) }, ...rest] };
const setIp = (family, end) => [
  { type: `set_ipv${family}_${end}`, address: ENDS[family][end] },
  `ipv${family}`,
  (packet) => packet.family === family && { [end]: ENDS[family][end] },
];
const setPort = (item, protocol, end) => [
  { type: `set_tp_${end}`, port: 0xfedc },
  item,
  (packet) => packet.protocol === protocol && !packet.later && { [`${end}Port`]: 0xfedc },
];
const push = (type) => [
  { type: 'of_push_vlan', etherType: type },
  'eth',
  ({ tags }) => ({ tags: [{ type, tci: tags[0]?.tci ?? 0 }, ...tags] }),
];

/** An action, the item that it goes with, and what it changes in a frame's description. */
const EDITS = [
  push(0x8100),
  push(0x88a8),
  [{ type: 'of_pop_vlan' }, 'eth', ({ tags }) => ({ tags: tags.slice(1) })],
  [{ type: 'of_set_vlan_vid', id: 0xabc }, 'eth', outerTag((tci) => (tci & 0xf000) | 0xabc)],
  [{ type: 'of_set_vlan_pcp', priority: 5 }, 'eth', outerTag((tci) => (tci & 0x1fff) | 0xa000)],
  [{ type: 'set_mac_src', address: MAC }, 'eth', () => ({ ethSrc: MAC })],
  [{ type: 'set_mac_dst', address: MAC }, 'eth', () => ({ ethDst: MAC })],
  ...['src', 'dst'].flatMap((end) => [
    setIp(4, end),
    setIp(6, end),
    setPort('udp', 17, end),
    setPort('tcp', 6, end),
    setPort('sctp', 132, end),
  ]),
  [{ type: 'dec_ttl' }, 'eth', ({ ttl }) => ({ ttl: Math.max(ttl - 1, 0) })],
];

describe.each(['ingress', 'egress'])('on %s', (direction) => {
  test.each(EDITS)('%j on %s changes just that', async (action, type, change) => {
    const edited = await edit({ [direction]: true, pattern: [{ type }], actions: [action] });
    const expected = PACKETS.map((packet) => build({ ...packet, ...change(packet) }));
    expect(hex(expected)).not.toEqual(hex(FRAMES));
    expect(hex(edited)).toEqual(hex(expected));
  });
});

test('changes are made in their order', async () => {
  const random = seeded('order');
  const usable = EDITS.filter(([, type]) => ['eth', 'ipv4', 'udp'].includes(type));
  const packets = PACKETS.filter((p) => p.family === 4 && p.protocol === 17 && !p.later);
  for (let round = 0; round < 100; round++) {
    // Nothing is seen behind a third tag.
    const chosen = Array.from({ length: 5 }, () => random.pick(usable));
    const pushes = chosen.filter(([{ type }]) => type === 'of_push_vlan').length;
    const fitting = packets.filter(({ tags }) => tags.length + pushes <= 2);
    const rule = {
      pattern: ['eth', 'ipv4', 'udp'].map((type) => ({ type })),
      actions: chosen.map(([action]) => action),
    };
    const expected = fitting.map((packet) =>
      chosen.reduce((now, [, , change]) => ({ ...now, ...change(now) }), packet),
    );
    expect(hex(await edit(rule, fitting.map(build)))).toEqual(hex(expected.map(build)));
  }
});

test('a UDP checksum that comes to zero is written as ones', async () => {
  const plain = PACKETS.find((p) => p.protocol === 17 && !p.later && !p.noSum && !p.sumError);
  const zero = build({ ...plain, srcPort: 0, padding: 0 });
  const port = zero.readUInt16BE(zero.length - plain.payload.length - 2);
  const rule = { pattern: [{ type: 'udp' }], actions: [{ type: 'set_tp_src', port }] };
  const expected = build({ ...plain, srcPort: port });
  expect(expected.includes(cat(u16(0xffff), plain.payload))).toBe(true);
  expect(hex(await edit(rule, [build(plain)]))).toEqual(hex([expected]));
});
const vxlanOf = (frame) => ({ dstPort: 4789, payload: cat(bytes(8, 0, 0, 0, 1, 2, 3, 0), frame) });

describe.each([4, 6])('over IPv%i', (family) => {
  test('vxlan_encap adds its headers', async () => {
    const edited = await edit({ actions: [vxlanEncap(family, { tos: 0x28, ttl: 9 })] });
    expect(hex(edited)).toEqual(hex(FRAMES.map((frame) => build(outer(family, vxlanOf(frame))))));
  });

  test('vxlan_encap adds a VLAN', async () => {
    const edited = await edit({ egress: true, actions: [vxlanEncap(family, { vlan: 77 })] });
    // The manual gives no default TTL.
    const ttl = edited[0][family === 4 ? 26 : 25];
    expect(ttl).toBeGreaterThan(0);
    const fields = { tags: [{ type: 0x8100, tci: 77 }], tos: 0, ttl };
    const expected = FRAMES.map((frame) => build(outer(family, { ...fields, ...vxlanOf(frame) })));
    expect(hex(edited)).toEqual(hex(expected));
  });

  test('vxlan_decap leaves the inner frame', async () => {
    const wrapped = FRAMES.map((frame, i) => {
      const { tags, options } = PACKETS[(i + 1) % PACKETS.length];
      return build(outer(family, { tags, options, noSum: false, ...vxlanOf(frame) }));
    });
    const rule = { pattern: [{ type: 'vxlan' }], actions: [{ type: 'vxlan_decap' }] };
    expect(hex(await edit(rule, wrapped))).toEqual(hex(FRAMES));
  });

  test('raw_encap and raw_decap add and remove NVGRE', async () => {
    const data = build(outer(family, nvgreOf(NOTHING, 5)));
    const edited = await edit({ actions: [{ type: 'raw_encap', data }] });
    expect(hex(edited)).toEqual(hex(FRAMES.map((f) => build(outer(family, nvgreOf(f, 5))))));
    const rule = { pattern: [{ type: 'nvgre' }], actions: [{ type: 'raw_decap', data }] };
    expect(hex(await edit(rule, edited))).toEqual(hex(FRAMES));
  });

  test('raw_decap and raw_encap swap Ethernet for GTP, and back', async () => {
    const packets = PACKETS.filter((p) => p.family).map((p) => ({ ...p, tags: [], padding: 0 }));
    const data = build(outer(family, gtpOf(NOTHING)));
    const swap = (size, added) => ({
      actions: [
        { type: 'raw_decap', size },
        { type: 'raw_encap', data: added },
      ],
    });
    const edited = await edit(swap(14, data), packets.map(build));
    expect(hex(edited)).toEqual(hex(packets.map((p) => build(outer(family, gtpOf(ipPacket(p)))))));
    const eth = cat(mac(MAC), mac(OTHER_MAC), u16(0x88b5));
    const back = await edit(swap(data.length, eth), edited);
    expect(hex(back)).toEqual(hex(packets.map((packet) => cat(eth, ipPacket(packet)))));
  });

  test.each([
    ['udpSrcPort', vxlanEncap(family, { srcPort: 0 })],
    [
      'udpSrcPort',
      { type: 'raw_encap', data: build(outer(family, { ...vxlanOf(NOTHING), srcPort: 0 })) },
    ],
    ['nvgreFlowId', { type: 'raw_encap', data: build(outer(family, nvgreOf(NOTHING, 0))) }],
  ])('calcEncapHash gives the %s that encapsulation uses (%#)', async (field, action) => {
    const packets = PACKETS.filter(({ later }) => !later).slice(0, 150);
    const at = family === 4 ? 34 : 54;
    const used = (await edit({ actions: [action] }, packets.map(build))).map((frame) =>
      field === 'udpSrcPort' ? frame.readUInt16BE(at) : frame[at + 7],
    );
    const { flows } = dpdk.eal.port(0);
    const said = await Promise.all(packets.map((p) => flows.calcEncapHash(patternOf(p), field)));
    expect(said).toEqual(used);
    expect(new Set(used).size).toBeGreaterThan(packets.length / 2);
    if (field === 'udpSrcPort') expect(Math.min(...used)).toBeGreaterThanOrEqual(49152);
  });
});

function patternOf({ ethSrc, ethDst, family, src, dst, protocol, srcPort, dstPort }) {
  const eth = { type: 'eth', src: ethSrc, dst: ethDst };
  if (!family) return [eth];
  const type = { 1: 'icmp', 6: 'tcp', 17: 'udp', 58: 'icmp6', 132: 'sctp' }[protocol];
  const ports = type.startsWith('icmp') ? {} : { srcPort, dstPort };
  return [eth, { type: `ipv${family}`, src, dst }, { type, ...ports }];
}

test('a packet without the bytes to remove is counted as failed', async () => {
  const edited = await edit({ actions: [{ type: 'raw_decap', size: 200 }] }, FRAMES.slice(0, 3));
  expect(edited).toEqual([]);
  expect(dpdk.eal.port(0).flows.stats().failed).toBe(3);
});
