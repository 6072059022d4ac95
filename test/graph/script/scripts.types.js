// What the compiler accepts and refuses in script nodes and the graphs that use them.
const { typeCheck } = require('../../support/types');

const FILTER = `// filter.ts: setup runs once on each lcore, the function it returns once per packet
import { defineNode } from 'node-dpdk';

export default defineNode({
  edges: ['pass', 'block'],
  setup({ edges, options }) {
    return (packet) => (packet.udp?.dstPort === options.port ? edges.block : edges.pass);
  },
});
`;

const GRAPH = `import { Eal, Graph, RouteTable, nodes } from 'node-dpdk';

const eal = await Eal.init({ vdevs: ['net_tap0,iface=lan', 'net_tap1,iface=wan'] }); // or EAL argv: string[]
const [lan, wan] = eal.ports;
await Promise.all([lan.start(), wan.start()]);

const routes = new RouteTable();
routes.add('198.18.1.0/24', { port: wan, mac: '02:00:00:00:00:01' });

const graph = new Graph({
  rx: nodes.rx({ ports: [lan, wan], next: 'filter' }),
  filter: nodes.script(new URL('./filter.js', import.meta.url), {   // or a path
    next: { pass: 'route', block: 'blocked' },
    options: { port: 53 },
  }),
  route: nodes.route(routes, { next: 'tx' }),
  tx: nodes.tx(),                  // to the port chosen upstream; nodes.tx({ port }) fixes it
  blocked: nodes.drop(),
});
await graph.start({ cpus: [1] });
graph.stats().nodes.blocked.packets;
await graph.stop();
await eal.close();                 // closes all it owns; Eal.init works again afterwards
`;

const node = (handler) => `import { defineNode } from 'node-dpdk';
  export default defineNode({
    edges: ['pass', 'block'],
    counters: ['seen'],
    options: (given: { port: number }) => given,
    setup: ({ edges, counters, options }) => ${handler},
  });`;

const graph = (typeArgument, settings) => `import { Graph, nodes } from 'node-dpdk';
  import type filter from './typed.mjs';
  new Graph({ filter: nodes.script${typeArgument}('typed.mjs', { ${settings} }), end: nodes.drop() });`;
const typed = (...settings) => graph('<typeof filter>', settings.join());
const NEXT = "next: { pass: 'end', block: 'end' }";
const OPTIONS = 'options: { port: 53 }';

const ACCEPTED = {
  'filter.ts': FILTER,
  'graph.mts': GRAPH,
  'typed.mts': node('() => (counters.seen.add(options.port), edges.pass)'),
  'typed-graph.mts': typed(NEXT, OPTIONS),
  'untyped-graph.mts': graph('', NEXT),
  'one-edge.mts': `import { nodes, type NodeModule } from 'node-dpdk';
    nodes.script<NodeModule<'out'>>('one.js', { next: 'tx' });`,
};

const REFUSED = [
  ['an undeclared edge', node('() => edges.drop'), /'drop' does not exist/],
  ['a plain number for an edge', node('() => 0'), /'number' is not assignable to type 'Edge'/],
  [
    'an undeclared counter',
    node('() => (counters.sene.add(), edges.pass)'),
    /'sene' does not exist/,
  ],
  ['an edge to an unknown node', graph('', "next: { pass: 'end', block: 'ned' }"), /"ned"/],
  [
    'a wrong edge name',
    typed("next: { pass: 'end', block: 'end', drop: 'end' }", OPTIONS),
    /'drop' does not exist/,
  ],
  ['one name for two edges', typed("next: 'end'", OPTIONS), /'string' is not assignable/],
  ['a missing edge', typed("next: { pass: 'end' }", OPTIONS), /'block' is missing/],
  [
    'an option of the wrong type',
    typed(NEXT, "options: { port: '53' }"),
    /'string' is not assignable to type 'number'/,
  ],
  ['an unknown option', typed(NEXT, 'options: { port: 53, host: 1 }'), /'host' does not exist/],
  ['a missing option', typed(NEXT, 'options: {}'), /'port' is missing/],
  ['leaving out the options', typed(NEXT), /'options' is missing/],
];

const refused = Object.fromEntries(REFUSED.map(([name, code]) => [`${name}.mts`, code]));
const errors = typeCheck({ ...ACCEPTED, ...refused }, { onlyStrict: true });

test.each(Object.keys(ACCEPTED))('%s compiles in strict mode', (name) => {
  expect(errors()[name]).toEqual([]);
});

test.each(REFUSED)('%s is a compile error', (name, _, message) => {
  expect(errors()[`${name}.mts`]).toContainEqual(expect.stringMatching(message));
});
