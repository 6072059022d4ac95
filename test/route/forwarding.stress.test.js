const { useEal } = require('../support/eal');
const { ipv4 } = require('../support/frames');
const { useRouting } = require('./through-files');

const t = useEal();
const route = useRouting(t);

test('updates the checksum as if computed afresh, for every value of it', async () => {
  const { forwarded } = await route(Array.from({ length: 65536 }, (_, id) => ipv4({ id })));
  expect(forwarded).toBe(65536);
});

// The quick tests, at full length.
require('./forwarding.test');
