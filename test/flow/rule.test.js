const { FlowRule } = require('node-dpdk');
const tables = {
  ...require('../../dist/flow/rule/items'),
  ...require('../../dist/flow/rule/actions'),
};
const { inProcess } = require('../support/process');
const { scaled } = require('../support/scale');
const { ITEMS, L2TP_MESSAGES, ACTIONS } = require('./catalog');
const { generator } = require('./rule-generator');
const { Packer, pack, unpack } = require('./packed');

const withItem = (item) => new FlowRule({ pattern: [item], actions: [] });
const withAction = (action) => new FlowRule({ pattern: [], actions: [action] });

test('the catalog of these tests covers the whole table', () => {
  const names = (table, extra = {}) =>
    Object.entries(table)
      .flatMap(([type, { fields, aliases }]) => [
        type,
        ...Object.keys({ ...fields, ...aliases, ...extra[type] }).map((name) => `${type}.${name}`),
      ])
      .sort();
  const byHand = { raw: { pattern: 1 }, l2tpv2: { message: 1 }, integrity: { value: 1 } };
  expect(names(ITEMS, byHand)).toEqual(names(tables.ITEMS));
  expect(names(ACTIONS)).toEqual(names(tables.ACTIONS));
  expect(Object.keys(L2TP_MESSAGES)).toEqual(Object.keys(tables.ITEMS.l2tpv2.variants));
});

test('a generated rule survives printing, packing and copying', () => {
  const make = generator('round trip');
  for (let n = 0; n < scaled(200, 1000); n++) {
    const init = make.rule();
    const rule = new FlowRule(init);
    const text = rule.toString();
    const bytes = pack(init);
    const forms = [
      FlowRule.parse(text),
      FlowRule.parse(rule.toCommand(3)),
      new FlowRule({ ...rule }),
      unpack(bytes),
    ];
    expect([text, ...forms]).toEqual([text, rule, rule, rule, rule]);
    expect([text, pack(text, rule).toString('hex')]).toEqual([
      text,
      bytes.toString('hex').repeat(2),
    ]);
  }
});

test.each([
  [{ type: 'eth' }, 'eth', {}],
  [{ type: 'eth', spec: {} }, 'eth dst spec 00:00:00:00:00:00', { spec: {} }],
  [
    { type: 'udp', dstPort: 53, srcPort: undefined },
    'udp dst is 53',
    { spec: { dstPort: 53 }, mask: { dstPort: 65535 } },
  ],
  [{ type: 'udp', dstPort: 0 }, 'udp dst is 0', { spec: { dstPort: 0 }, mask: { dstPort: 65535 } }],
  [{ type: 'udp', spec: { dstPort: 53 } }, 'udp dst spec 53', { spec: { dstPort: 53 } }],
  [
    { type: 'udp', dstPort: [1000, 2000] },
    'udp dst is 1000 dst last 2000',
    { spec: { dstPort: 1000 }, mask: { dstPort: 65535 }, last: { dstPort: 2000 } },
  ],
  [
    { type: 'ipv4', src: '10.0.0.0/9' },
    'ipv4 src spec 10.0.0.0 src prefix 9',
    { spec: { src: '10.0.0.0' }, mask: { src: '255.128.0.0' } },
  ],
  [
    { type: 'ipv4', src: '10.0.0.1', mask: { src: '255.0.0.255' } },
    'ipv4 src spec 10.0.0.1 src mask 255.0.0.255',
    { spec: { src: '10.0.0.1' }, mask: { src: '255.0.0.255' } },
  ],
  [
    { type: 'ipv6', dst: '2001:DB8:0::/33' },
    'ipv6 dst spec 2001:db8:: dst prefix 33',
    { spec: { dst: '2001:db8::' }, mask: { dst: 'ffff:ffff:8000::' } },
  ],
  [
    { type: 'tcp', syn: true, ack: false },
    'tcp flags spec 2 flags mask 0x12',
    { spec: { flags: 2 }, mask: { flags: 0x12 } },
  ],
  [
    { type: 'integrity', l3Ok: true, l4Ok: false },
    'integrity value spec 4 value mask 0xc',
    { spec: { l3Ok: true, l4Ok: false }, mask: { l3Ok: true, l4Ok: true } },
  ],
  [
    { type: 'tag', spec: { index: 2, data: 5 } },
    'tag data is 5 index is 2',
    { spec: { data: 5, index: 2 }, mask: { data: 0xffffffff, index: 255 } },
  ],
  [
    { type: 'raw', pattern: Buffer.from('a#') },
    'raw pattern_hex is 6123',
    { spec: { pattern: Uint8Array.of(0x61, 0x23) }, mask: { pattern: Uint8Array.of(255, 255) } },
  ],
])('%j is "%s"', (item, text, parts) => {
  const rule = withItem(item);
  expect(rule.pattern).toEqual([{ type: item.type, ...parts }]);
  expect(rule.toString()).toBe(`ingress pattern ${text} / end actions end`);
});

test('omitted action fields have their defaults', () => {
  expect(
    FlowRule.parse('pattern end actions queue / rss / vxlan_encap / raw_decap / end').actions,
  ).toEqual([
    { type: 'queue', index: 0 },
    { type: 'rss', func: 'default', level: 0, types: ['ip'], queues: [] },
    {
      type: 'vxlan_encap',
      ethSrc: '00:00:00:00:00:00',
      ethDst: 'ff:ff:ff:ff:ff:ff',
      src: '127.0.0.1',
      dst: '255.255.255.255',
      tos: 0,
      ttl: 0,
      srcPort: 0,
      dstPort: 4789,
      vni: 0,
    },
    { type: 'raw_decap', size: 0 },
  ]);
});

test('only an object with no direction at all is ingress', () => {
  const empty = { pattern: [], actions: [] };
  expect(new FlowRule(empty)).toMatchObject({ ingress: true, egress: false, transfer: false });
  expect(new FlowRule({ ...empty, transfer: true })).toMatchObject({
    ingress: false,
    transfer: true,
  });
  expect(FlowRule.parse('pattern end actions end').ingress).toBe(false);
});

test('text may have a prefix, comments and any white space', () => {
  const text = '\r\n flow\tvalidate 1 # why\n ingress\u00a0pattern end actions drop / end#done';
  expect(FlowRule.parse(text)).toEqual(withAction({ type: 'drop' }));
});

test('toCommand puts set commands before the rule', () => {
  expect(withAction({ type: 'raw_decap', size: 18 }).toCommand(2)).toBe(
    'set raw_decap 0 eth type is 0x0000 / gre_key value is 0x00000000 / end_set\n' +
      'flow create 2 ingress pattern end actions raw_decap index 0 / end',
  );
});

test('a rule is frozen, and shares no bytes with its source', () => {
  const key = Buffer.from([1, 2]);
  const rule = new FlowRule({
    pattern: [{ type: 'udp', dstPort: 1 }],
    actions: [{ type: 'rss', key }],
  });
  key.fill(0);
  const { pattern, actions } = rule;
  expect(actions[0].key).toEqual(Uint8Array.of(1, 2));
  const all = [rule, pattern, pattern[0], pattern[0].spec, actions, actions[0], actions[0].queues];
  expect(all.filter((part) => !Object.isFrozen(part))).toEqual([]);
});

test('the largest rule fits', () => {
  const data = Buffer.alloc(512, 1);
  const rule = new FlowRule({
    pattern: Array(32).fill({ type: 'raw', pattern: data, offset: [1, 2] }),
    actions: [
      ...Array(8).fill({ type: 'raw_encap', data }),
      ...Array(24).fill({ type: 'rss', queues: Array(128).fill(1) }),
    ],
  });
  expect(unpack(pack(rule.toString()))).toEqual(rule);
});

test('a failed add leaves no trace, and take starts again', () => {
  const good = {
    pattern: [
      { type: 'ipv6', hopLimit: 1 },
      { type: 'raw', limit: 1 },
    ],
    actions: [{ type: 'age', timeout: 0 }],
  };
  const full = { type: 'ipv6', src: ['1::1', 'ffff::ffff'] };
  const packer = new Packer();
  for (const bad of [
    { pattern: [full, { ...full, oops: 1 }], actions: [] },
    { pattern: [{ type: 'raw', pattern: Buffer.from('abc'), limit: -1 }], actions: [] },
    { pattern: [full], actions: [{ type: 'vxlan_encap', vni: -1 }] },
    'pattern ipv6 dst last ffff::ffff dst is',
    null,
  ]) {
    expect(() => packer.add('rules[1]', bad)).toThrow(/^rules\[1\]/);
    packer.add('rule', good);
  }
  const first = packer.take();
  packer.add('rule', withItem(full));
  expect(Buffer.from(first)).toEqual(pack(...Array(5).fill(good)));
  expect(Buffer.from(packer.take())).toEqual(pack(withItem(full)));
  expect(packer.take()).toHaveLength(0);
});

test('parsing and printing do not load the addon', async () => {
  const main = async ({ FlowRule: Rule }) => {
    Rule.parse('ingress pattern eth / end actions vxlan_encap / end').toString();
    return require('node:fs').readFileSync('/proc/self/maps', 'utf8').includes('node_dpdk.node');
  };
  expect(await inProcess(main)).toBe(false);
});
