// The manual's examples under the runners themselves, and testEal across tests and files.
const fs = require('node:fs');
const { useScratch } = require('../support/files');
const { AS_NOBODY, ROOT, run } = require('../support/process');

const file = useScratch();
beforeAll(() => {
  const page = fs.readFileSync(`${ROOT}/docs/testing.md`, 'utf8');
  for (const [, code, name] of page.matchAll(/^```[jt]s\n(\/\/ (\S+\.m?[jt]s)\n[^]*?)^```$/gm)) {
    file(name, code);
  }
  file('package.json', '{}');
  fs.mkdirSync(file('node_modules'));
  fs.symlinkSync(ROOT, file('node_modules/node-dpdk'));
  fs.chmodSync(file(''), 0o755);
});

async function underJest(...names) {
  const config = JSON.stringify({ transform: {}, testTimeout: 40_000, cacheDirectory: file('c') });
  const words = [require.resolve('jest/bin/jest'), '-i', '--json', `--config=${config}`, ...names];
  const { code, stdout, stderr } = await run([process.execPath, ...words], { cwd: file('') });
  expect({ code, stderr }).toMatchObject({ code: 0 });
  return JSON.parse(stdout).numPassedTests;
}

test("the manual's example passes under jest", async () => {
  expect(await underJest('no-dns.test.js')).toBe(1);
});

test("the manual's example passes under node:test, without root", async () => {
  const words = [process.execPath, '--test', '--test-reporter=tap', 'no-dns.test.mjs'];
  const end = await run([...AS_NOBODY, ...words], { cwd: file('') });
  expect(end).toMatchObject({ code: 0, stdout: expect.stringContaining('# pass 1\n# fail 0') });
});

test("jest's files, concurrent tests and fake timers share one process", async () => {
  const careless = `
    const { nodes } = require('node-dpdk');
    const { linkedPorts, runNode, testEal, udp } = require('node-dpdk/testing');
    jest.useFakeTimers();
    test.concurrent.each([1, 2, 3])('takes turn %i', async () => {
      const eal = await testEal();
      expect(eal.ports).toEqual([]);
      await linkedPorts();
      await eal.close();
    });
    describe('then', () => test('leaves its Eal open', async () => {
      await testEal();
      const [port] = await linkedPorts();
      const { out } = await runNode(nodes.switch({ next: { udp: 'udp' } }), [udp()], { port });
      expect(out).toEqual({ udp: [udp()] });
    }));`;
  const names = ['first.test.js', 'second.test.js'];
  expect(await underJest(...names.map((name) => file(name, careless)))).toBe(8);
});
