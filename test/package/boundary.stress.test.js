// A change on the C++ side reaches the declarations, and must then stop the TypeScript compiling.
const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const { ROOT } = require('../support/process');

const BOUNDARY = `${ROOT}/lib/support/boundary.ts`;

// What changes in C++, how that shows in the declarations, and a file that must notice.
const CHANGES = [
  ['a function goes', /^ {2}hashListBytes: .*\n/m, '', 'hash/hash-list.ts'],
  ['an argument is added', 'interruptAck: (', '$&more: number, ', 'eal/interrupt.ts'],
  ['an id is of another class', "(pool: Id<'Mempool'>)", "(pool: Id<'Port'>)", 'mbuf/mempool.ts'],
  ['a result loses a member', '  fullDuplex: boolean;\n', '', 'ethdev/port.ts'],
  ['a shared field changes width', 'priorityU32 = 52', 'priorityU16 = 52', 'classify/record.ts'],
  ['an enum loses a value', "  'hts',\n", '', 'ring/options.ts'],
  ['a node gains a setting', 'interface RxSettings {', '$& more: number;', 'graph/nodes/rx.ts'],
  ['a node loses a setting', '  ringSize: number;\n', '', 'graph/nodes/rss.ts'],
  ['a kind of node goes', '  drop: NoSettings;\n', '', 'graph/nodes/drop.ts'],
];

let program;
beforeAll(() => {
  const changed = CHANGES.reduce(
    (text, [, from, to]) => text.replace(from, to),
    fs.readFileSync(BOUNDARY, 'utf8'),
  );
  const config = ts.getParsedCommandLineOfConfigFile(`${ROOT}/lib/tsconfig.json`, {}, ts.sys);
  const host = ts.createCompilerHost(config.options);
  host.readFile = (name) => (name === BOUNDARY ? changed : ts.sys.readFile(name));
  program = ts.createProgram(config.fileNames, config.options, host);
});

const errorsIn = (name) =>
  program.getSemanticDiagnostics(program.getSourceFile(path.join(ROOT, 'lib', name))).length;

test.each(CHANGES)('the build fails when %s', (_, from, to, user) => {
  expect(errorsIn(user)).toBeGreaterThan(0);
});

test('a file that none of them concerns still compiles', () => {
  expect(errorsIn('route/record.ts')).toBe(0);
});
