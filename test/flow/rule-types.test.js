// What the compiler accepts and refuses in rules and the calls that take them.
const { typeErrorsByFile } = require('../support/types');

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

let errors;
beforeAll(() => {
  const all = [...ACCEPTED, ...REFUSED];
  const byFile = typeErrorsByFile(
    Object.fromEntries(
      all.map((code, n) => [
        `case${n}.mts`,
        `import * as dpdk from 'node-dpdk';
        export declare const flows: dpdk.Flows, rule: dpdk.FlowRule;
        export declare function act(...actions: dpdk.FlowAction[]): void;
        ${code}`,
      ]),
    ),
  );
  errors = new Map(all.map((code, n) => [code, byFile[`case${n}.mts`]]));
});

test.each(ACCEPTED)('%s compiles', (code) => expect(errors.get(code)).toEqual([]));
test.each(REFUSED)('%s does not', (code) =>
  expect(errors.get(code)).toEqual([expect.stringMatching(/not assignable/)]),
);
