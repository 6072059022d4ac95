// The code in the README and the manual compiles, runs, and prints what its comments say.
const fs = require('node:fs');
const path = require('node:path');
const { ROOT, run } = require('../support/process');
const { typeErrors, typeErrorsByFile } = require('../support/types');
const { pages, read, blocks, nameOf, programs, needsRoot, useBlocks } = require('./blocks');

const expectToPrint = useBlocks();

test('every TypeScript block passes the strict type checker', () => {
  // All as ES modules, which this package's own .ts files are not.
  const named = blocks('ts').map(([, code], n) => [
    (nameOf(code) ?? `block${n}.ts`).replace('.ts', '.mts'),
    code.replaceAll(".js';", ".mjs';"),
  ]);
  expect(Object.values(typeErrorsByFile(Object.fromEntries(named))).flat()).toEqual([]);
});

test.each(programs.filter((each) => !needsRoot(each)))('%s prints what it says', (_, code) =>
  expectToPrint(code),
);

test.each(blocks('sh').filter(([, code]) => code.startsWith('npm run l3fwd-graph')))(
  '%s runs',
  async (_, code) => {
    const end = await run(['sh', '-c', code]);
    expect(end).toMatchObject({ code: 0, stdout: expect.stringContaining('"mpps"') });
  },
);

test('an unknown edge or node name is a compile error, unless the name is computed', () => {
  const graph = (next, name) => `import { Graph, nodes } from 'node-dpdk';
    const graph = new Graph({ rx: nodes.rx({ ports: [], next: ${next} }), end: nodes.drop() });
    const packets: number = graph.stats().nodes.${name}.packets;`;
  expect(
    typeErrors([graph("'ned'", 'end'), graph("'end'", 'edn'), graph('String(1)', 'end')]),
  ).toEqual([expect.stringContaining('"ned"'), expect.stringContaining("'edn'")]);
});

test.each(pages)('the links of %s lead somewhere', (page) => {
  const broken = [...read(page).matchAll(/\]\(([^):#]*)(?:#([^)]+))?\)/g)].filter(
    ([, link, anchor]) => {
      const target = link ? path.join(path.dirname(page), link) : page;
      if (!fs.existsSync(path.join(ROOT, target))) return true;
      return (
        anchor && !new RegExp(`^#+ ${anchor.replaceAll('-', '[- ]')}$`, 'im').test(read(target))
      );
    },
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});
