const fs = require('node:fs');
const { until } = require('../support/eal');
const { useSandbox, useTraffic } = require('./support');

const traffic = useTraffic();
const box = useSandbox();
const ending = (code, stderr) => ({ code, stderr: expect.stringMatching(stderr) });

test.each([
  [['prot', '53'], /the filter "prot 53" is wrong/],
  [['-i', 'eth0'], /port must be one of 0 \(net_null0\), got 'eth0'/],
  [['-n', 'sort', '-e', 'arp'], /edge must be one of 'tcp', 'udp'/],
  [['-Q', 'in'], /direction must be one of/],
])('%j leaves an existing file alone', async (words, message) => {
  await traffic();
  fs.writeFileSync(box.file('old'), 'precious');
  expect(await box.run('capture', '-w', box.file('old'), ...words)).toMatchObject(
    ending(2, message),
  );
  expect(fs.readFileSync(box.file('old'), 'utf8')).toBe('precious');
});

test.each([
  ['-w /dev/full', /cannot write to "\/dev\/full": no space left on device/],
  ['>/dev/full', /cannot write to standard output: no space left on device/],
  ['-w missing/file', /cannot write to "missing\/file": no such file/],
  ['| head -c 1', /standard output: its reader has closed the pipe/],
])('capture %s fails clearly, and the data plane goes on', async (rest, message) => {
  const { graph } = await traffic();
  const { done } = box.shell(`set -o pipefail; node-dpdk capture ${rest}`);
  expect(await done).toMatchObject(ending(1, message));
  const { forwarded } = graph.stats();
  await until(() => graph.stats().forwarded > forwarded);
});
