const { typeCheck } = require('../support/types');
const { blocks, nameOf } = require('./blocks');

// All as ES modules, which this package's own .ts files are not.
const named = blocks('ts').map(([, code], n) => [
  (nameOf(code) ?? `block${n}.ts`).replace('.ts', '.mts'),
  code.replaceAll(".js';", ".mjs';"),
]);
const errors = typeCheck(Object.fromEntries(named));

test('every TypeScript block passes the strict type checker', () => {
  expect(Object.values(errors()).flat()).toEqual([]);
});
