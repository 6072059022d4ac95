// The reasons for drops, as an editor and the compiler see them.
const fs = require('node:fs');
const ts = require('typescript');
const { ROOT } = require('../support/process');

const FILE = `${ROOT}/editing.mts`;
const CODE = `import type { DropReason, Drops } from './dist/graph/stats.js';
declare const dropped: Drops;
const none: Drops = {};
const plain: Record<string, number> = dropped;
const counts: number[] = [dropped.noRoute, dropped.myOwnName, ...Object.values(dropped)];
// @ts-expect-error
const misspelt: DropReason = 'noRout';
dropped./* here */ttlExpired;
`;

const editor = ts.createLanguageService({
  getCompilationSettings: () => ({
    strict: true,
    module: ts.ModuleKind.Node16,
    lib: ['lib.es2023.d.ts'],
    types: [],
  }),
  getScriptFileNames: () => [FILE],
  getScriptVersion: () => '1',
  getScriptSnapshot: (name) =>
    ts.ScriptSnapshot.fromString(name === FILE ? CODE : (ts.sys.readFile(name) ?? '')),
  getCurrentDirectory: () => ROOT,
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  readFile: ts.sys.readFile,
  fileExists: ts.sys.fileExists,
});

test('an editor offers the reasons, and the manual explains each', () => {
  const { entries } = editor.getCompletionsAtPosition(FILE, CODE.indexOf('/* here'), {});
  const offered = entries.map(({ name }) => name);
  expect(offered).toEqual(expect.arrayContaining(['noRoute', 'ttlExpired', 'ringFull', 'noMbuf']));
  expect(offered).not.toEqual(
    expect.arrayContaining([expect.stringMatching(/^(none|requested)$/)]),
  );

  const manual = fs
    .readdirSync(`${ROOT}/docs`)
    .map((page) => fs.readFileSync(`${ROOT}/docs/${page}`, 'utf8'))
    .join('');
  expect(offered.filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

test('it is still a record of numbers, which takes any name', () => {
  expect(editor.getSemanticDiagnostics(FILE).map(({ messageText }) => messageText)).toEqual([]);
});
