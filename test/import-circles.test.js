// A file in an import circle can be neither read nor loaded before the others.
const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const { ROOT } = require('./support/process');

/** Each file of a folder, with the files that it imports. */
function importsIn(folder, extension) {
  const files = fs
    .readdirSync(path.join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(extension))
    .map((name) => path.join(folder, name));
  const importsOf = (file) =>
    ts
      .preProcessFile(fs.readFileSync(path.join(ROOT, file), 'utf8'), true, true)
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => path.join(file, '..', fileName))
      .flatMap((name) => [name + extension, `${name}/index${extension}`])
      .filter((name) => files.includes(name));
  return new Map(files.map((file) => [file, importsOf(file)]));
}

function circlesIn(imports) {
  const done = new Set();
  function visit(file, way) {
    if (way.includes(file)) return [[...way.slice(way.indexOf(file)), file].join(' → ')];
    if (done.has(file)) return [];
    done.add(file);
    return imports.get(file).flatMap((next) => visit(next, [...way, file]));
  }
  return [...imports.keys()].flatMap((file) => visit(file, []));
}

test('a circle is found', () => {
  const imports = new Map(Object.entries({ a: ['b', 'd'], b: ['c', 'd'], c: ['b'], d: [] }));
  expect(circlesIn(imports)).toEqual(['b → c → b']);
});

test.each([
  ['lib/packet has no import circle, even of types', 'lib/packet', '.ts'],
  ['the library has none at run time', 'dist', '.js'],
])('%s', (_, folder, extension) => {
  const imports = importsIn(folder, extension);
  expect([...imports.values()].flat().length).toBeGreaterThan(imports.size);
  expect(circlesIn(imports)).toEqual([]);
});
