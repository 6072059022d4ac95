const { AS_NOBODY, ROOT, run } = require('../support/process');

const MAIN = `${ROOT}/out/scripts/soak/main.js`;
/** On a busy machine, setting up takes many times as long as the traffic. */
const timeout = 180_000;
jest.setTimeout(timeout + 10_000);

test('a short run without root accounts for every packet, and does not judge memory', async () => {
  const command = [...AS_NOBODY, process.execPath, MAIN, '--seconds', '4', '--seed', '7'];
  const { stdout, ...end } = await run(command, { timeout });
  expect(end).toEqual({ code: 0, signal: null, stderr: '4 seconds with seed 7\n' });
  expect(stdout).toMatch(/^\| steady +\| ([1-9][\d,]*) +\| \1 +\| 0 /m);
  expect(stdout).toMatch(/^\| graph replaced +\| [1-9]/m);
  expect(stdout).toMatch(/^All [1-9][\d,]* packets are accounted for/m);
  expect(stdout).toContain('Memory was not judged');
  expect(stdout).not.toContain('flat');
});

test.each([
  [['--seconds', '0'], '--seconds must be a whole number from 1 to 86400, got "0"'],
  [['--seed', 'x'], '--seed must be a whole number'],
  [['--minutes', '1'], "Unknown option '--minutes'"],
])('%j is refused', async (args, message) => {
  const end = await run([process.execPath, MAIN, ...args]);
  expect(end).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining(message) });
});
