const CHECKS = require('./limits');
const { rows, useLimits } = require('./limits/rows');

const testRow = useLimits();

test('each row has a check, and each check a row', () => {
  const checked = Object.entries(CHECKS).flatMap(([subject, limits]) =>
    Object.keys(limits).map((limit) => `${subject}: ${limit}`),
  );
  expect(rows.map(({ title }) => title)).toEqual(checked);
});

for (const row of rows) if (!row.check?.tier) describe(row.title, () => testRow(row));
