const { describeAsRoot } = require('../support/namespaces');
const { rows, useLimits } = require('./limits/rows');

const testRow = useLimits();

for (const row of rows)
  if (row.check?.tier === 'system') describeAsRoot(row.title, () => testRow(row));
