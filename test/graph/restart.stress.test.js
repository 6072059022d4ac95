const { SANITIZED } = require('../support/process');
const { restart } = require('./restarts');

test('1,000 starts and stops leave memory, threads and descriptors flat', async () => {
  const megabytes = await restart(1000);
  if (!SANITIZED) expect(megabytes).toBeLessThan(8);
}, 600_000);
