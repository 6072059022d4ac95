// Help, wrong arguments, the choice of a program, and trace.
const fs = require('node:fs');
const { until } = require('../support/eal');
const { ROOT } = require('../support/process');
const { sampled } = require('../support/scale');
const { useSandbox, useTraffic } = require('./support');

const traffic = useTraffic();
const box = useSandbox();
const ending = (code, stderr) => ({ code, stdout: '', stderr: expect.stringMatching(stderr) });

test('each command has help that fits 80 columns, and the manual has its options', async () => {
  const manual = fs.readFileSync(`${ROOT}/docs/cli.md`, 'utf8');
  const overview = (await box.run('--help')).stdout;
  const names = [...overview.matchAll(/^ {2}(\w+) /gm)].map(([, name]) => name);
  expect(names).toEqual(expect.arrayContaining(['doctor', 'top', 'trace', 'capture']));
  for (const name of names) {
    const { code, stdout } = await box.run(name, '--help');
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(`^Usage: node-dpdk ${name}[^]*--json`),
    ]);
    expect(overview + stdout).not.toMatch(/.{81}/);
    for (const option of stdout.match(/--[a-z-]+/g)) expect(manual).toContain(option);
  }
});

test('it needs no addon', async () => {
  await traffic();
  for (const name of ['dist', 'package.json']) {
    fs.cpSync(`${ROOT}/${name}`, box.file(name), { recursive: true });
  }
  const copy = (...words) =>
    box.start([process.execPath, box.file('dist/cli/main.js'), ...words]).done;
  expect((await copy('--version')).stdout).toBe(`${require('../../package.json').version}\n`);
  for (const line of ['top -c1 -i.05', 'trace -c1', 'capture -c1', 'graph', 'metrics']) {
    expect(await copy(...line.split(' '))).toMatchObject({ code: 0 });
  }
  const doctor = await copy('doctor', '--json');
  expect([doctor.code, JSON.parse(doctor.stdout)]).toEqual([1, expect.any(Object)]);
});

test.each(
  sampled([
    [[], /^Usage/],
    [['constructor'], /unknown command "constructor"; use one of doctor/],
    [['top', '--\x1b[2J'], /Unknown option '--\\x1b\[2J'\n.*top --help/],
    [['top', 'eth0'], /Unexpected argument 'eth0'/],
    [['top', '--interval', '0'], /--interval must be seconds from 0.05 to 3600, got "0"/],
    [['top', '-p1', '--socket', 'x'], /not both/],
    [['trace', '-c', '1e2'], /--count must be an integer from 1 to 1000/],
    [['capture', '--edge', 'next'], /need --node/],
    [['capture', '-w', ''], /--write needs a value/],
  ]),
)('%j is wrong', async (words, message) => {
  expect(await box.run(...words)).toMatchObject(ending(2, message));
});

test('a report that cannot be written is a failure', async () => {
  const { done } = box.shell('node-dpdk doctor >/dev/full');
  expect(await done).toMatchObject(ending(1, /no space left on device/));
});

test('with no program or several, it says what to do', async () => {
  expect(await box.run('top')).toMatchObject(ending(3, /no node-dpdk program is running.*start/));
  expect((await box.run('list', '--json')).stdout).toBe('[]\n');
  const pids = [(await box.program()).child.pid, (await box.program()).child.pid];
  const rows = pids
    .toSorted((a, b) => a - b)
    .map((pid) => ` ${pid} .*\n`)
    .join(' *');
  expect(await box.run('trace')).toMatchObject(ending(3, `2 programs .*--pid:\n.*\n *${rows}$`));
  expect(await box.run('top', '-p1')).toMatchObject(ending(3, `has the pid 1;[^]*${rows}`));
  expect((await box.run('list')).stdout).toMatch(new RegExp(rows));
  expect(await box.run('trace', `-p${pids[1]}`)).toMatchObject(ending(1, /no running graph/));
});

describe('trace', () => {
  test('follows the packets that match', async () => {
    await traffic();
    const { code, stdout } = await box.run('trace', '-c2', 'udp', 'port', '53');
    expect(code).toBe(0);
    expect(stdout.match(/^packet \d|> 53$|sort: udp -> out|sent by port 0/gm)).toEqual(
      [1, 2].flatMap((n) => [`packet ${n}`, '> 53', 'sort: udp -> out', 'sent by port 0']),
    );
    expect(await box.run('trace', 'prot 53')).toMatchObject(ending(2, /filter "prot 53" is wrong/));
    expect(await box.run('trace', '-n', 'x')).toMatchObject(
      ending(2, /node must be one of 'source'/),
    );
  });

  test('shows a name with escape codes harmlessly, and keeps it in JSON', async () => {
    const bin = '"a\x1b[2J\x9b\u202e\n';
    await traffic({ bin });
    const text = (await box.run('trace', '-c1', 'tcp')).stdout;
    expect(text).toContain('dropped: "a\\x1b[2J\\x9b\\u202e\\x0a\n');
    const json = (await box.run('trace', '-c1', '--json', 'tcp')).stdout;
    expect(text + json).toMatch(/^[ -~\n]+$/);
    expect(JSON.parse(json).steps.at(-1)).toMatchObject({ node: bin, reason: bin });
  });

  test('ends when the graph stops, or its reader does', async () => {
    const { graph } = await traffic({ rate: 20 });
    const head = box.shell('set -o pipefail; node-dpdk trace -c 1000 | head -1');
    expect(await head.done).toMatchObject({ code: 0, stdout: 'packet 1\n', stderr: '' });
    const { output, done } = box.cli('trace', '-c', '1000');
    await until(() => output.stdout);
    await graph.stop();
    expect(await done).toMatchObject({ code: 0, stderr: expect.stringMatching(/\d of 1000/) });
  });
});
