// What the compiler accepts and refuses in rules and the calls that take them.
const { typeCheck } = require('../support/types');

const ACCEPTED = [
  "flows.createBulk(['text']); flows.createBulk(new Set([rule]));",
  "act({ type: 'count' }, { type: 'rss' }, { type: 'drop' }, { type: 'jump', group: 1 });",
  "act({ type: 'vf', original: true }, { type: 'raw_decap', size: 14 }, ...rule.actions);",
  "flows.createTable({ capacity: 1, patterns: [[]], actions: [[{ type: 'queue' }]] });",
];
const REFUSED = [
  "flows.createBulk('text');",
  ...['jump', 'queue', 'set_ipv4_dst', 'port_id', 'raw_encap', 'raw_decap'].map(
    (type) => `act({ type: '${type}' });`,
  ),
  "act({ type: 'set_meta', data: 1 });",
];

const CALLS = [...ACCEPTED, ...REFUSED];
const calls = typeCheck(
  CALLS.map(
    (code) => `import * as dpdk from 'node-dpdk';
      export declare const flows: dpdk.Flows, rule: dpdk.FlowRule;
      export declare function act(...actions: dpdk.FlowAction[]): void;
      ${code}`,
  ),
);
const errorsOf = (code) => calls()[CALLS.indexOf(code)];

test.each(ACCEPTED)('%s compiles', (code) => expect(errorsOf(code)).toEqual([]));
test.each(REFUSED)('%s does not', (code) =>
  expect(errorsOf(code)).toEqual([expect.stringMatching(/not assignable/)]),
);

const source = (pattern, actions = '') => `import { FlowRule } from 'node-dpdk';
  const rule = new FlowRule({ pattern: [${pattern}], actions: [${actions}] });
  new FlowRule({ ...rule, priority: 1 });
  for (const one of rule.actions) if (one.type === 'queue') one.index.toFixed();
  for (const one of rule.pattern) if (one.type === 'pfcp') one.spec?.seid satisfies bigint | undefined;`;
const refused = [
  source("{ type: 'upd' }"),
  source("{ type: 'udp', src: '1.2.3.4' }"),
  source("{ type: 'udp', dstPort: '53' }"),
  source("{ type: 'udp', spec: { ttl: 1 } }"),
  source("{ type: 'udp', mask: { dstPort: [1, 2] } }"),
  source("{ type: 'integrity', value: 1 }"),
  source("{ type: 'l2tpv2', message: 'date' }"),
  source('', "{ type: 'drop', index: 1 }"),
  source('', "{ type: 'rss', types: ['ipv5'] }"),
  `${source('')} rule.group = 1;`,
];
const accepted = source(
  `{ type: 'ipv4', src: '10.0.0.0/8' }, { type: 'tcp', dstPort: [1, 2], syn: true }, { type: 'pfcp', seid: 1 },
     { type: 'raw', spec: { pattern: Buffer.from('a') } }, { type: 'l2tpv2', message: 'data_s', ns: 1 }`,
  "{ type: 'rss', types: ['ipv4Udp'], queues: [0] }, { type: 'vxlan_encap', vni: 1 }, { type: 'count' }",
);
const rules = typeCheck([accepted, ...refused]);

test('the compiler knows the fields of each item and action', () => {
  const [ofAccepted, ...ofRefused] = rules();
  expect(ofAccepted).toEqual([]);
  expect(refused.filter((_, n) => ofRefused[n].length === 0)).toEqual([]);
});
