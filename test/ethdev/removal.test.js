// Ports whose kernel interface is deleted. Each program runs in a namespace of its own.
const { useEal } = require('../support/eal');

const t = useEal();

test('a port with no device behind it is never removed', async () => {
  const [port] = await t.ports(['net_null0']);
  expect(port.removed).toBe(false);
  await port.close();
  expect(port.removed).toBe(false);
});
