const { statSync } = require('node:fs');
const { useScratch } = require('../support/files');
const { ROOT, run } = require('../support/process');

const file = useScratch();

// npx runs a clone's `prepare` script each time.
test('npx starts the command of a built clone without compiling it again', async () => {
  const compiledAt = () => statSync(`${ROOT}/dist/index.js`).mtimeMs;
  const before = compiledAt();
  const env = { ...process.env, npm_config_cache: file('npm'), npm_config_offline: 'true' };
  const { code, stdout } = await run(['npx', 'node-dpdk', '--help'], { cwd: ROOT, env });
  expect([code, compiledAt()]).toEqual([0, before]);
  expect(stdout).toContain('doctor');
});
