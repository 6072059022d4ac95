const { TIMEOUT, survive } = require('./random/survive');

jest.setTimeout(TIMEOUT);

test('a few hundred random calls end in nothing worse than exceptions', async () => {
  const lines = await survive({ seed: 3, calls: 150 });
  expect(lines.some((line) => line.includes('terminates thread'))).toBe(true);
});
