// Runs the tests in the files named *.types.js, here together so that they share the compiler's work.
const fs = require('node:fs');
const { declarationErrors } = require('./support/types');

for (const name of fs.readdirSync(__dirname, { recursive: true }))
  if (name.endsWith('.types.js')) require(`./${name}`);

test("the package's declarations compile", () => {
  const errors = declarationErrors();
  expect(errors.length).toBeGreaterThan(50);
  expect(errors.flat()).toEqual([]);
});
