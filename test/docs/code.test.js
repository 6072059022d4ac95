// The code in the README and the manual compiles, runs, and prints what its comments say.
const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const { useScratch } = require('../support/files');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { ROOT, run } = require('../support/process');
const { typeErrors, typeErrorsByFile } = require('../support/types');

const pages = ['README.md', ...fs.readdirSync(`${ROOT}/docs`).map((name) => `docs/${name}`)];
const read = (page) => fs.readFileSync(path.join(ROOT, page), 'utf8');

function blocks(language) {
  const fenced = new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\`$`, 'gm');
  return pages.flatMap((page) =>
    [...read(page).matchAll(fenced)].map(([, code], n) => [`${page}, block ${n + 1}`, code]),
  );
}

// A block that starts with a file's name is a module, which the other blocks can load.
const nameOf = (code) => code.match(/^\/\/ ([\w-]+\.ts)\n/)?.[1];
const programs = blocks('ts').filter(([, code]) => !nameOf(code));

const file = useScratch();
beforeAll(() => {
  for (const [, code] of blocks('ts')) if (nameOf(code)) file(nameOf(code), code);
  fs.mkdirSync(file('node_modules'));
  fs.symlinkSync(ROOT, file('node_modules/node-dpdk'));
});

test('every TypeScript block passes the strict type checker', () => {
  // All as ES modules, which this package's own .ts files are not.
  const named = blocks('ts').map(([, code], n) => [
    (nameOf(code) ?? `block${n}.ts`).replace('.ts', '.mts'),
    code.replaceAll(".js';", ".mjs';"),
  ]);
  expect(Object.values(typeErrorsByFile(Object.fromEntries(named))).flat()).toEqual([]);
});

async function expectToPrint(code, prefix = []) {
  const { outputText } = ts.transpileModule(code, {
    compilerOptions: { target: 'ES2022', module: 'ES2022' },
  });
  const stdout = [...code.matchAll(/\/\/ => (.*\n)/g)].map(([, line]) => line).join('');
  const end = await run([...prefix, process.execPath, '--input-type=module', '-e', outputText], {
    cwd: file(''),
  });
  expect(end).toMatchObject({ code: 0, stdout });
}

const needsRoot = ([, code]) => code.startsWith('// Needs root.');

test.each(programs.filter((each) => !needsRoot(each)))('%s prints what it says', (_, code) =>
  expectToPrint(code),
);

describeAsRoot('in a network namespace', () => {
  const makeNamespace = useNamespaces();

  test.each(programs.filter(needsRoot))('%s prints what it says', (_, code) =>
    expectToPrint(code, makeNamespace().prefix),
  );

  test.each(blocks('sh').filter(([, code]) => code.startsWith('npm run linux-router')))(
    '%s runs',
    async (_, code) => {
      const end = await run([...makeNamespace().prefix, 'sh', '-ec', code]);
      expect(end).toMatchObject({ code: 0, stdout: expect.stringMatching(/fromLinux +[1-9]/) });
    },
  );
});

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
