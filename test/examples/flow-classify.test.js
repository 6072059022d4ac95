const { portBytes } = require('../support/classifier');
const { command, expectRefusal } = require('../support/examples');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { hex, ipv4, numbered } = require('../support/frames');
const { run } = require('../support/process');

const file = useScratch();
const RULES = '--rule_ipv4=examples/flow-classify/rules.txt';
const packet = (dst, protocol, port) => ipv4({ dst, protocol, payload: portBytes([9, port]) });
const INPUTS = [
  [packet('198.18.0.53', 17, 53), packet('198.18.0.1', 17, 16386), ...numbered(1)],
  [packet('198.18.0.53', 17, 53), packet('198.18.0.1', 17, 16387)],
];

async function forward(...args) {
  const vdevs = INPUTS.map(
    (frames, n) =>
      `net_pcap${n},rx_pcap=${file(`in${n}`, toPcap(frames))},tx_pcap=${file(`out${n}`)}`,
  );
  const end = await run(command('flow-classify', vdevs, [RULES, '--duration=0.5', ...args]));
  expect(end).toMatchObject({ code: 0 });
  expect([1, 0].map((n) => hex(readPcap(file(`out${n}`))))).toEqual(INPUTS.map(hex));
  return end.stdout;
}

test('forwards both ways and prints the count of each rule', async () => {
  expect(await forward()).toContain(
    'rule[0] count=2\nrule[1] count=0\nrule[2] count=1\nrule[3] count=1\nunmatched count=1\n',
  );
});

test('gives the counts in its line of JSON', async () => {
  const totals = { received: 5, forwarded: 5, rules: [2, 0, 1, 1], unmatched: 1 };
  expect(JSON.parse(await forward('--json'))).toMatchObject(totals);
});

test('has help, and refuses a wrong command line or file', async () => {
  expect((await run(command('flow-classify', [], ['--help']))).stdout).toContain('--rule_ipv4');
  await expectRefusal('flow-classify', [], [], /--rule_ipv4=FILE is missing/);
  await expectRefusal('flow-classify', [], ['--rule_ipv4', file('bad', '\nx')], /bad:2: expected/);
  await expectRefusal('flow-classify', ['net_null0'], [RULES], /even number of ports/);
});
