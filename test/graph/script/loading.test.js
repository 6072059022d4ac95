const fs = require('node:fs');
const { pathToFileURL } = require('node:url');
const { nodes } = require('node-dpdk');
const { expectDpdkError, expectMisuse, failureOf, until, useEal } = require('../../support/eal');
const { numbered } = require('../../support/frames');
const { ROOT } = require('../../support/process');
const { useScripts } = require('../../support/scripts');

const t = useEal();
const { file, save, simple, listen } = useScripts(t);

beforeAll(() => {
  fs.mkdirSync(file('node_modules'));
  fs.symlinkSync(ROOT, file('node_modules/node-dpdk'));
});
beforeEach(() => t.init());

const graphWith = (module, options = { next: 'end' }) =>
  t.graph({
    make: nodes.generator({ packets: numbered(1), rate: 1000, next: 'script' }),
    script: nodes.script(module, options),
    end: nodes.drop(),
  });

const body = (value) =>
  `defineNode({ edges: ['out'], setup({ edges, post }) { post(${value}); return () => edges.out; } })`;
const IMPORT = "import { defineNode } from 'node-dpdk';";
const REQUIRE = "const { defineNode } = require('node-dpdk');";

test.each([
  ['a.mjs', (value) => `${IMPORT} await null; export default ${body(value)};`],
  ['b.cjs', (value) => `${REQUIRE} module.exports = ${body(value)};`],
  [
    'compiled.js',
    (value) => `${REQUIRE} exports.__esModule = true; exports.default = ${body(value)};`,
  ],
  ['odd #? näme.js', (value) => `${REQUIRE} module.exports = ${body(value)};`],
  [
    'c.ts',
    (value) =>
      `\ufeff${IMPORT}\r\nenum E { v = ${value} }\r\nexport default ${body('E.v as number')};`,
  ],
  [
    'd.mts',
    (value) =>
      `import { type Packet, defineNode } from 'node-dpdk'; export default ${body(value)};`,
  ],
])('loads %s, and loads it again once it has changed', async (name, source) => {
  const path = file(name, source(1));
  const graph = graphWith(pathToFileURL(path));
  const { messages } = listen(graph);
  await graph.start();
  file(name, source(2));
  await graph.update({ script: nodes.script(path, { next: 'end' }) });
  await until(() => graph.stats().dropped.end > 0);
  expect(messages).toEqual([1, 2]);
});

test('TypeScript imports other files by any of the usual spellings, and keeps line numbers', async () => {
  file('one.ts', 'export const one: number = 1;');
  file('two.ts', 'export default 2 satisfies number;');
  file('four.cjs', 'exports.four = 4;');
  const source = `import { one } from './one.js';
    import two from './two';
    import { four } from './four.cjs';
    interface Unused { a: string }
    export default { edges: ['out'], setup() { throw new Error(\`sum \${one + two + four}\`); } };`;
  const error = await failureOf(() => graphWith(file('main.ts', source)).start());
  expect([error.message, error.stack]).toEqual([
    "node 'script': sum 7",
    expect.stringContaining('main.ts:5'),
  ]);
});

test.each([
  [
    'an edge the module lacks',
    { out: 'end', other: 'end' },
    /node 'script': next has 'other', but the module's edges are 'out'/,
  ],
  ['a misspelt edge', { ot: 'end' }, /next has 'ot'/],
])('start refuses %s', (_, next, message) =>
  expectMisuse(
    () =>
      graphWith(
        simple(
          ({ edges }) =>
            () =>
              edges.out,
        ),
        { next },
      ).start(),
    message,
  ),
);

test.each([
  [
    () => ({ edges: ['a', 'b'], setup: () => () => 0 }),
    /next lacks 'a'; the module's edges are 'a', 'b'/,
  ],
  [() => 42, /default export must be made by defineNode\(\), got 42/],
  [() => ({ setup() {} }), /edges must be an array/],
  [() => ({ edges: ['a'], setup() {} }), /result of setup must be an object, got undefined/],
  [() => ({ edges: ['a'], setup: () => ({ pakcet() {} }) }), /unknown key 'pakcet'/],
  [() => ({ edges: ['a'], setup: () => ({ packet() {}, burst() {} }) }), /exactly one of/],
  [() => ({ edges: ['a'], setup: () => ({ poll() {} }) }), /needs source: true/],
  [
    () => ({ edges: ['a'], counters: [...'x'.repeat(33)], setup() {} }),
    /counters must be an array of 0 to 32/,
  ],
  [
    () => ({ edges: ['a'], setup: ({ allocate }) => allocate(60) }),
    /only while this script handles packets/,
  ],
])('start refuses the module %s', (make, message) =>
  expectMisuse(() => graphWith(save(make)).start(), message),
);

test.each([
  ['broken.ts', 'export default {', /node 'script': .*broken.ts/],
  ['broken.mjs', 'export default {', /node 'script': Unexpected end/],
  ['needs.cjs', "require('nonesuch')", /Cannot find module 'nonesuch'/],
  ['exits.cjs', 'process.exit(3)', /thread ended.*exit code 3/],
  [
    'spins.cjs',
    "module.exports = { edges: ['a'], setup() { for (;;); } }",
    /timed out after 200ms/,
  ],
])('a start that fails on %s says why, and holds on to nothing', async (name, source, message) => {
  const graph = graphWith(file(name, source));
  expect((await failureOf(() => graph.start({ stallTimeout: 200 }))).message).toMatch(message);
  expect([graph.running, t.eal.pools]).toEqual([false, []]);
});

test('refuses a missing file, and options that cannot cross threads', async () => {
  await expectDpdkError(() => graphWith(file('missing.js')).start(), 'ENOENT', /missing.js/);
  await expectMisuse(
    () => nodes.script('a.js', { next: 'a', options: { f() {} } }),
    /must be plain data/,
  );
  await expectMisuse(
    () => nodes.script({ edges: [] }, { next: 'a' }),
    /module must be a file's path or URL/,
  );
  await expectMisuse(() => nodes.script('a.js', {}), /number of edges in next/);
});
