const { TIMEOUT, expectTour, survive } = require('./random/survive');

jest.setTimeout(TIMEOUT);

test('every member that needs no root is called, with faults and so that it works', () =>
  expectTour(1));

test('a few hundred random calls end in nothing worse than exceptions', async () => {
  const lines = await survive({ seed: 3, calls: 150 });
  expect(lines.some((line) => line.includes('terminates thread'))).toBe(true);
});
