const { describeAsRoot } = require('../support/namespaces');
const { rows, useLimits } = require('./limits/rows');

const testRow = useLimits();

for (const row of rows) if (row.check?.asRoot) describeAsRoot(row.title, () => testRow(row));
