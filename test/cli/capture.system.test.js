const fs = require('node:fs');
const { until } = require('../support/eal');
const { countOf, fieldsOf, startTraffic, useSandbox, useTraffic } = require('./support');

const traffic = useTraffic();
const box = useSandbox();
const ending = (code, stderr) => ({ code, stderr: expect.stringMatching(stderr) });

test('it writes what matches to a private file, in place of what was there', async () => {
  await traffic();
  const file = box.file('dns.pcapng');
  fs.writeFileSync(file, Buffer.alloc(100_000), { mode: 0o644 });
  const end = await box.run('capture', '-i', '0', '-c', '5', '-w', file, 'udp', 'port', '53');
  expect(end).toMatchObject({ stdout: '', ...ending(0, /5 packets captured, 0 lost\n$/) });
  expect(await fieldsOf(file)).toEqual(Array(5).fill('53'));
  expect(fs.statSync(file).mode & 0o777).toBe(0o600);
});

test("it pipes an edge's packets into tshark", async () => {
  await traffic();
  const line = 'node-dpdk capture -n sort -e tcp -s 0 -c 3 | tshark -r - -Tfields -e ip.proto';
  expect(await box.shell(line).done).toMatchObject({ code: 0, stdout: '6\n6\n6\n' });
});

test('standard output may be a file, and the summary JSON', async () => {
  await traffic();
  const { stderr } = await box.shell('node-dpdk capture --json -c 4 -s 20 -Q tx >out').done;
  expect(JSON.parse(stderr)).toEqual({ captured: 4, lost: 0 });
  expect(await fieldsOf(box.file('out'), 'frame.cap_len')).toEqual(Array(4).fill('20'));
});

test('a file that cannot grow keeps whole packets', async () => {
  await traffic({ rate: 300 });
  const { done } = box.shell("trap '' XFSZ; ulimit -f 16; node-dpdk capture -w out");
  expect(await done).toMatchObject(ending(1, /file too large/));
  expect(await countOf(box.file('out'))).toBeLessThan(200);
});

test.each([
  ['Ctrl-C', ({ client }) => client.kill('SIGINT')],
  ['a killed program', ({ program }) => program.kill('SIGKILL')],
])('%s leaves a whole file', async (_, interrupt) => {
  const program = (await box.program(startTraffic)).child;
  const file = box.file('out');
  const { child: client, done } = box.cli('capture', '-w', file);
  await until(() => fs.statSync(file, { throwIfNoEntry: false })?.size > 5000);
  interrupt({ client, program });
  const { code, stderr } = await done;
  expect(code).toBe(0);
  expect(stderr).toContain(` ${await countOf(file)} packets captured`);
});
