// The names on both sides of docs/dpdk-calls.md exist.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const ts = require('typescript');
const { ROOT } = require('../support/process');

const page = fs.readFileSync(`${ROOT}/docs/dpdk-calls.md`, 'utf8');
const names = [...page.matchAll(/`([\w.]+)`/g)].map(([, name]) => name);
const isDpdks = (name) => name.startsWith('rte_');

test("DPDK's headers declare each call", () => {
  const flags = execFileSync('pkg-config', ['--cflags-only-I', 'libdpdk'], { encoding: 'utf8' });
  const folders = flags.match(/(?<=-I)\S*dpdk\S*/g);
  const calls = execFileSync('grep', ['-rohE', String.raw`\brte_\w+\(`, ...folders], {
    maxBuffer: 2 ** 26,
  });
  const declared = new Set(calls.toString().split('(\n'));
  expect(names.filter(isDpdks).length).toBeGreaterThan(80);
  expect(names.filter((name) => isDpdks(name) && !declared.has(name))).toEqual([]);
});

test('the declarations have each TypeScript name', () => {
  const entries = ['index', 'testing/index'].map((name) => `${ROOT}/dist/${name}.d.ts`);
  const program = ts.createProgram(entries, {
    target: ts.ScriptTarget.ES2022,
    types: [],
    module: ts.ModuleKind.CommonJS,
  });
  const checker = program.getTypeChecker();
  const exported = entries.flatMap((entry) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))),
  );
  const exists = (name) => {
    const [owner, member] = name.split('.');
    const symbol = exported.find((each) => each.name === owner);
    if (!symbol || !member) return Boolean(symbol);
    const types = [checker.getTypeOfSymbol(symbol), checker.getDeclaredTypeOfSymbol(symbol)];
    return types.some((type) => type.getProperty(member));
  };
  expect(['Port.strat', 'Prot'].filter(exists)).toEqual([]);
  expect(names.filter((name) => !isDpdks(name) && !exists(name))).toEqual([]);
});
