// The real testpmd reads text as this library does. record-rules.c shows what it made of each line.
const { readFileSync } = require('node:fs');
const { FlowRule } = require('node-dpdk');
const { useScratch } = require('../support/files');
const { start } = require('../support/process');
const { ITEMS, L2TP_MESSAGES, ACTIONS, RSS_TYPES } = require('./catalog');
const { generator, complete } = require('./rule-generator');
const { compile, unpack } = require('./packed');

const file = useScratch();
beforeAll(() => compile(`${__dirname}/record-rules.c`, file('record.so'), '-shared', '-fPIC'));

async function testpmd(commands) {
  const [, cpu] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  const options =
    `--no-huge -m 256 --no-pci --no-shconf --no-telemetry --vdev net_null0 --lcores (0,1)@${cpu}
    -- --total-num-mbufs 2048 --no-mlockall --disable-device-start -i`.split(/\s+/);
  // On standard input, because for a --cmdline-file testpmd keeps quiet about bad lines.
  const { child, done } = start(['dpdk-testpmd', ...options], {
    env: { ...process.env, LD_PRELOAD: file('record.so') },
  });
  child.stdin.end(`${commands.join('\n')}\nquit\n`);
  const { code, stdout, stderr } = await done;
  if (code !== 0) throw new Error(`testpmd ended with ${code}: ${stderr.slice(-500)}`);
  return {
    // Copying turns a raw_decap of zeros into its size alone, as parsing does.
    rules: [...stdout.matchAll(/^parsed (\w+)$/gm)].map(
      ([, hex]) => new FlowRule(unpack(Buffer.from(hex, 'hex'))),
    ),
    complaints:
      (stdout + stderr).match(/Bad arguments|Command not found|Ambiguous|Error - .*/g) ?? [],
  };
}

/** testpmd fills in its one queue where rss names none. */
function asTestpmdHasIt(rule) {
  const fill = (action) => (action.queues?.length === 0 ? { ...action, queues: [0] } : action);
  return new FlowRule({ ...rule, actions: rule.actions.map(fill) });
}

async function expectAgreement(commands, expected) {
  const { rules, complaints } = await testpmd(commands);
  expect(complaints).toEqual([]);
  commands.forEach((command, n) =>
    expect([command, rules[n]]).toEqual([command, asTestpmdHasIt(expected[n])]),
  );
}

async function expectPrinted(inits) {
  const rules = inits.map((init) => new FlowRule({ pattern: [], actions: [], ...init }));
  await expectAgreement(
    rules.map((rule) => rule.toCommand(0)),
    rules,
  );
}

const SAMPLES = {
  flag: true,
  int: -5,
  mac: '02:00:00:00:00:01',
  ipv4: '10.1.2.3',
  ipv6: '2001:db8::1',
};
const eachField = (base, fields = {}) =>
  Object.entries(fields).map(([name, [kind]]) => ({ ...base, [name]: SAMPLES[kind] ?? 3 }));

// testpmd 22.11 stores PPP's protocol in host order, against DPDK's header.
const hasPppProtocol = (item) =>
  item.type === 'ppp' && [item, item.spec, item.mask, item.last].some((part) => part?.protocol);

test('every field of every item and action, as printed', async () => {
  const items = [
    ...Object.entries(ITEMS).flatMap(([type, { fields, aliases }]) =>
      eachField({ type }, { ...fields, ...aliases }),
    ),
    ...Object.entries(L2TP_MESSAGES).flatMap(([message, { fields }]) =>
      eachField({ type: 'l2tpv2', message }, fields),
    ),
  ].map((item) => (hasPppProtocol(item) ? { ...item, protocol: 0x2121 } : item));
  const actions = [
    ...Object.entries(ACTIONS).flatMap(([type, { fields }]) => [
      { type },
      ...eachField({ type }, fields),
    ]),
    ...[...Object.keys(RSS_TYPES), 'all'].map((name) => ({ type: 'rss', types: [name] })),
  ];
  await expectPrinted([
    ...items.map((item) => ({ pattern: [item] })),
    ...actions.map((action) => ({ actions: [complete(action)] })),
  ]);
});

test('generated rules, as printed', async () => {
  const make = generator('testpmd');
  const times = (count, types) => Array(count).fill(Object.keys(types)).flat();
  const items = times(25, ITEMS)
    .map((type) => make.item(type, 2))
    .filter((item) => !hasPppProtocol(item));
  const sizes = [0, 4, 8, 12, 14, 16, 18, 20, 22, 26, 42, 50, 54, 70];
  const actions = times(sizes.length, ACTIONS)
    .sort()
    .map((type, n) => make.action(type, sizes[n % sizes.length]));
  await expectPrinted([
    ...items.map((item) => ({ ...make.attributes(), pattern: [item] })),
    ...actions.map((action) => ({ actions: [action] })),
    {
      actions: [14, 18, 22].flatMap((size) => [
        make.action('raw_decap', size),
        make.action('raw_encap', size),
      ]),
    },
  ]);
});

test('text that is never printed means the same too', async () => {
  const patterns = [
    'eth dst is 0200:0000:0001 type is 04000 has_vlan is 1',
    'vlan tci is 0xb123 vid spec 7 pcp prefix 2',
    'ipv4 src is 0x0a000001 dst prefix 9 ttl last +3 tos prefix 6',
    'ipv4 src spec 1.2.3.4 dst is 5.6.7.8',
    'ipv4 src is 1.2.3.4 src prefix 0',
    'ipv6 src is ::ffff:1.2.3.4 src prefix 101 flow prefix 7 tc mask 3',
    'gre c_bit is yes k_bit is off s_bit spec Y',
    'mark id spec 1 id prefix 9',
    'vxlan vni spec 0x123456 vni prefix 12',
    'mpls label is 5 tc is 3 s is 1',
    'raw relative is true search is N pattern spec abcd pattern_hex mask 0xff0f',
    'raw pattern_hex is 123 limit is 9',
    'pfcp seid spec 0xfedcba9876543210 seid prefix 35',
    'integrity level is 2 value is 9',
    'integrity value mask 0xffff value spec 1',
  ];
  const actions = [
    'rss',
    'rss types end queues 3 0x4 end key 0x0102 key_len 4',
    'rss types ipv4 end types none tcp ipv6 end func simple_xor level 2',
    'count identifier 010 / vf original on id 2 / queue index 1 index 2',
  ];
  const headers = [
    'eth / vlan / ipv4 / udp / vxlan',
    'eth type is 1 / ipv6 tc is 3 / tcp',
    'eth src is 02:00:00:00:00:01 / vlan vid is 5 / ipv4 ttl is 9 / gre protocol is 0x6558 / gre_key / eth',
    'eth / ipv4 proto is 9 version_ihl is 0x46 / nvgre',
    'eth / ipv4 src mask 1.2.3.4 / udp dst is 6081 / geneve / eth / ipv4 / esp',
    'eth / mpls / ipv6 / ah / gre',
    'ipv4 / gtp / udp / pfcp',
  ];
  const commands = [
    ...patterns.map((item) => `flow create 0 pattern ${item} / end actions end`),
    ...actions.map(
      (action) =>
        `flow create 0 egress group 0x10 priority 010 pattern end actions ${action} / end`,
    ),
    ...headers.map(
      (list) =>
        `set raw_encap 3 ${list} / end_set\nflow create 0 pattern end actions raw_encap index 3 / end`,
    ),
    'set raw_decap eth / ipv4 / end_set\nflow create 0 pattern end actions raw_decap / end # a comment',
  ];
  await expectAgreement(commands, commands.map(FlowRule.parse));
});

test('wrong lines are refused by both', async () => {
  const commands = [
    'eth / ipv4 source is 1.2.3.4',
    'udp dst is 65536',
    'udp dst is 09',
    'ipv4 src is 10.0.0.0/8',
    'ipv4 src prefix 33',
    'tag index spec 1',
    'integrity',
  ].map((items) => `flow create 0 ingress pattern ${items} / end actions drop / end`);
  expect(await testpmd(commands)).toEqual({
    rules: [],
    complaints: commands.map(() => 'Bad arguments'),
  });
  for (const command of commands) expect(() => FlowRule.parse(command)).toThrow(/line 1, column/);
});
