// Packed items and actions are the structs of DPDK's headers, as C fills them by member name.
const { execFileSync } = require('node:child_process');
const { useScratch } = require('../support/files');
const { seeded } = require('../support/random');
const { ITEMS, L2TP_MESSAGES, ACTIONS, RSS_TYPES, RSS_FUNCTIONS } = require('./catalog');
const { addressText, ADDRESS_SIZES } = require('./generate');
const { compile, pack } = require('./packed');
const { complete } = require('./rule-generator');

const PROLOGUE = `#include <rte_ethdev.h>
#include <rte_flow.h>
#include <stdio.h>
#include <string.h>
static void put24(uint8_t* to, uint32_t v) { to[0] = v >> 16; to[1] = v >> 8; to[2] = v; }
static void show(int type, const void* data, size_t size) {
  printf("%d ", type);
  for (size_t i = 0; i < size; i++) printf("%02x", ((const uint8_t*)data)[i]);
  printf("\\n");
}`;

const file = useScratch();
const random = seeded('structs');

/** A value with its highest bit set, as JavaScript and as C. */
function sample(kind) {
  if (kind === 'flag') return [true, '1'];
  if (kind === 'int') return [-70000, '-70000'];
  if (kind in ADDRESS_SIZES) {
    const bytes = random.bytes(ADDRESS_SIZES[kind]);
    return [addressText(kind, bytes), `((uint8_t[]){${bytes.join()}})`];
  }
  const value = BigInt.asUintN(kind, random.bytes(8).readBigUInt64LE()) | (1n << BigInt(kind - 1));
  return [kind === 64 ? value : Number(value), `${value}ull`];
}

/** Runs [kind, type, struct, statement] cases, and returns each one's enum value and bytes. */
function fillInC(cases) {
  const blocks = cases.map(([kind, type, struct, statement]) => {
    const value = `RTE_FLOW_${kind.toUpperCase()}_TYPE_${type.toUpperCase()}`;
    if (!statement) return `show(${value}, NULL, 0);`;
    return `{ struct rte_flow_${kind}_${struct} s; memset(&s, 0, sizeof s); ${statement}; show(${value}, &s, sizeof s); }`;
  });
  compile(
    file('structs.c', `${PROLOGUE}\nint main(void) {\n${blocks.join('\n')}\n}\n`),
    file('structs'),
  );
  const lines = execFileSync(file('structs'), { encoding: 'utf8' }).split('\n', cases.length);
  return lines.map((line) => line.split(' ')).map(([code, hex]) => ({ code: Number(code), hex }));
}

/** The enum value and the first part of a rule's only entry. */
function packedEntry(kind, entry) {
  const rule = pack({
    pattern: [],
    actions: [],
    [kind === 'item' ? 'pattern' : 'actions']: [entry],
  });
  return { code: rule[15], hex: rule.toString('hex', 19, 19 + rule.readUInt16LE(17)) };
}

/** Each case is [kind, entry, struct, C statement, the hexadecimal that follows the struct]. */
function expectStructs(cases) {
  const filled = fillInC(cases.map(([kind, { type }, ...rest]) => [kind, type, ...rest]));
  const isOldest =
    execFileSync('pkg-config', ['--modversion', 'libdpdk'], { encoding: 'utf8' }) < '23';
  cases.forEach(([kind, entry, , , trailing = ''], n) => {
    const { code, hex } = packedEntry(kind, entry);
    // Later releases may have added members at the end.
    const padded = isOldest ? hex : hex.padEnd(filled[n].hex.length, '0');
    expect([entry, code, padded]).toEqual([entry, filled[n].code, filled[n].hex + trailing]);
  });
}

function eachField(fields, make) {
  return Object.entries(fields).map(([name, [kind, statement]]) => {
    const [value, inC] = sample(kind);
    return make({ [name]: value }, statement.replace(/\bV\b/, inC));
  });
}

test('the fields of items', () => {
  expectStructs([
    ['item', { type: 'void' }],
    ...Object.entries(ITEMS).flatMap(([type, { struct = type, fields, aliases }]) =>
      eachField({ ...fields, ...aliases }, (spec, statement) => [
        'item',
        { type, spec },
        struct,
        statement,
      ]),
    ),
    ...Object.entries(L2TP_MESSAGES).flatMap(([message, { constant, fields }]) =>
      eachField(fields, (values, statement) => [
        'item',
        { type: 'l2tpv2', message, ...values },
        'l2tpv2',
        `s.hdr.common.flags_version = RTE_BE16(${constant}); ${statement}`,
      ]),
    ),
    ['item', { type: 'raw', pattern: Buffer.from('abc') }, 'raw', 's.length = 3', '616263'],
  ]);
});

test('the fields of actions', () => {
  const rss = (fields, statement, trailing) => [
    'action',
    { type: 'rss', types: [], ...fields },
    'rss',
    statement,
    trailing,
  ];
  const data = Buffer.from([1, 2, 3]);
  expectStructs([
    ...Object.entries(ACTIONS).flatMap(([type, { struct = type, fields }]) => {
      if (!fields) return [];
      const cases = eachField(fields, (values, statement) => [
        'action',
        complete({ type, ...values }),
        struct,
        statement,
      ]);
      return cases.length > 0 ? cases : [['action', { type }]];
    }),
    ...Object.entries(RSS_TYPES).map(([name, macro]) =>
      rss({ types: [name] }, `s.types = RTE_ETH_RSS_${macro}`),
    ),
    ...RSS_FUNCTIONS.map((func) =>
      rss({ func }, `s.func = RTE_ETH_HASH_FUNCTION_${func.toUpperCase()}`),
    ),
    rss(
      { level: 2, key: data, queues: [4, 0x105] },
      's.level = 2; s.key_len = 3; s.queue_num = 2',
      '04000501010203',
    ),
    ['action', { type: 'raw_encap', data }, 'raw_encap', 's.size = 3', '010203'],
    ['action', { type: 'raw_decap', data }, 'raw_decap', 's.size = 3', '010203'],
    ['action', { type: 'raw_decap', size: 300 }, 'raw_decap', 's.size = 300'],
  ]);
});

test('vxlan_encap holds its headers as items with a spec', () => {
  const [action, ...items] = fillInC([
    ['action', 'vxlan_encap', 'vxlan_encap', 's.definition = NULL'],
    ['item', 'eth', 'eth', 'memset(&s.hdr.dst_addr, 255, 6); s.hdr.src_addr.addr_bytes[0] = 2'],
    ['item', 'vlan', 'vlan', 's.hdr.vlan_tci = RTE_BE16(7)'],
    ['item', 'ipv4', 'ipv4', 's.hdr.src_addr = RTE_BE32(0x01020304); s.hdr.dst_addr = ~0u'],
    ['item', 'udp', 'udp', 's.hdr.dst_port = RTE_BE16(RTE_VXLAN_DEFAULT_PORT)'],
    ['item', 'vxlan', 'vxlan', 'put24(s.vni, 0x123456)'],
  ]);
  const packed = items.map(
    ({ code, hex }) => Buffer.from([code, 1, hex.length / 2, 0]).toString('hex') + hex,
  );
  const entry = {
    type: 'vxlan_encap',
    ethSrc: '02:00:00:00:00:00',
    vlan: 7,
    src: '1.2.3.4',
    vni: 0x123456,
  };
  expect(packedEntry('action', entry)).toEqual({
    code: action.code,
    hex: action.hex + packed.join(''),
  });
});

test('a rule is its header, its items with spec, mask and last, and its actions', () => {
  const [udp, queue] = fillInC([
    ['item', 'udp'],
    ['action', 'queue'],
  ]).map(({ code }) => code.toString(16).padStart(2, '0'));
  const rule = {
    group: 0x01020304,
    priority: 5,
    egress: true,
    transfer: true,
    pattern: [
      { type: 'udp', dstPort: [0x10, 0x20] },
      { type: 'udp' },
      { type: 'udp', spec: { srcPort: 1 }, last: { srcPort: 2 } },
    ],
    actions: [{ type: 'queue', index: 9 }],
  };
  const expected = `49000000 04030201 05000000 06 03 01
    ${udp} 07 0800 0000001000000000 0000ffff00000000 0000002000000000
    ${udp} 00 0000
    ${udp} 05 0800 0001000000000000 0002000000000000
    ${queue} 00 0200 0900`;
  expect(pack(rule).toString('hex')).toBe(expected.replace(/\s/g, ''));
});
