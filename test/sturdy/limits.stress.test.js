const { rows, useLimits } = require('./limits/rows');

const testRow = useLimits();

for (const row of rows) if (row.check?.tier === 'stress') describe(row.title, () => testRow(row));
