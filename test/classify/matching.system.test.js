const { FlowClassifier } = require('node-dpdk');
const model = require('../support/classifier');
const { useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { run } = require('../support/process');
const { seeded } = require('../support/random');

const { classifierWith, keyIdsOf } = model;
const t = useEal();
const file = useScratch();
const times = (length, make) => Array.from({ length }, make);

test.each([4, 6])('agrees with dpdk-test-acl on IPv%i', async (family) => {
  const random = seeded(`peer ${family}`);
  const lines = times(400, () => {
    const prefixes = times(2, () => model.randomPrefix(random, family));
    const ranges = times(2, () => Object.values(model.randomRange(random)).join(' : '));
    const protocol = random.pick(['0x06/0xFF', '0x11/0xFF', '0x00/0x00', '0x84/0x80']);
    return `@${[...prefixes, ...ranges, protocol, '0x1000/0x1000'].join('\t')}\t\n`;
  });
  const headers = times(5000, () => model.randomHeader(random, family));
  const show = (address) => (family === 4 ? address : model.toText(6, address));
  const trace = headers.map(
    ({ src, dst, ports = [0, 0], protocol }) =>
      `${[show(src), show(dst), ...ports, protocol].join('\t')}\n`,
  );
  const rules = file('rules', lines.join(''));
  const classifier = await classifierWith(t, FlowClassifier.readRules(rules));
  const peer = await run([
    ...'dpdk-test-acl --no-huge -m 512 --no-pci --no-shconf --no-telemetry'.split(' '),
    `--lcores=0@${t.eal.lcores[0].cpus[0]}`,
    ...['--', `--rulesf=${rules}`, `--tracef=${file('trace', trace.join(''))}`],
    ...(family === 6 ? ['--ipv6'] : []),
  ]);
  expect(peer).toMatchObject({ code: 0 });
  const expected = [...peer.stdout.matchAll(/result: (\d+)/g)].map(([, index]) => index | 0);
  expect(new Set(expected).size).toBeGreaterThan(50);
  expect(keyIdsOf(classifier, headers, family === 4 ? 16 : 40)).toEqual(expected);
});
