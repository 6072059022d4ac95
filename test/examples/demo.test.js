const { run } = require('../support/process');

test('npm start routes traffic and shows a table that grows', async () => {
  const { code, stdout } = await run(['npm', 'start']);
  const routed = [...stdout.matchAll(/^tx +([\d,]+)/gm)].map(([, n]) =>
    Number(n.replaceAll(',', '')),
  );
  expect(code).toBe(0);
  expect(routed.length).toBeGreaterThan(2);
  expect(routed.at(-1)).toBeGreaterThan(routed[0]);
  expect(new Set(stdout.match(/(?<=dropped [\d,]+: )\w+/g))).toEqual(
    new Set(['noRoute', 'ttlExpired']),
  );
});
