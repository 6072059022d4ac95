const { readFileSync } = require('node:fs');
const path = require('node:path');
const { totalDropped, until } = require('../support/eal');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { ipv4, ipv6 } = require('../support/frames');
const { ROOT, example, run, start } = require('../support/process');
const { sampled } = require('../support/scale');

const file = useScratch();
const [CPU] = /(?<=Cpus_allowed_list:\s+)\d+/.exec(readFileSync('/proc/self/status', 'utf8'));
const LCORES = `--lcores=(0-3)@${CPU}`;
const FRAMES = [
  ipv4({ dst: '198.18.0.1' }),
  ipv4({ dst: '198.18.1.1' }),
  ipv4({ dst: '198.18.1.2', payload: Buffer.alloc(3000) }),
  ipv4({ dst: '198.18.2.1' }),
  ipv6({ dst: '2001:db8:1::1' }),
];

const l3fwd = (eal, args) =>
  example('l3fwd-graph', LCORES, '--no-pci', ...eal, '--', ...args.split(' '));
const lastLine = (stdout) => JSON.parse(stdout.trim().split('\n').at(-1));

/** Runs FRAMES in by port 0, and returns the summary and each port's destination MACs. */
async function forwardFiles(args) {
  const outputs = [file('out0'), file('out1')];
  const inputs = [file('in0', toPcap(FRAMES)), file('in1', toPcap([]))];
  const vdevs = outputs.map((out, n) => `--vdev=net_pcap${n},rx_pcap=${inputs[n]},tx_pcap=${out}`);
  const end = await run(l3fwd(vdevs, `${args} --duration 0.5 --json`));
  expect(end).toMatchObject({ code: 0 });
  const macs = outputs.map((out) => readPcap(out).map((frame) => frame.toString('hex', 0, 6)));
  return { summary: lastLine(end.stdout), macs };
}

test("runs the C program's command line with its default routes and addresses", async () => {
  const { summary, macs } = await forwardFiles('-p 0x3 -P --config=(0,0,1),(1,0,1)');
  expect(macs).toEqual([['020000000000'], ['020000000001']]);
  expect(summary).toEqual({
    seconds: expect.any(Number),
    received: 5,
    forwarded: 2,
    dropped: { noRoute: 2, tooBig: 1 },
    mpps: 2 / summary.seconds / 1e6,
  });
});

test('takes --eth-dest, --max-pkt-len, --no-numa and --per-port-pool, abbreviated or not', async () => {
  const { macs } = await forwardFiles(
    '-Pp3 --conf (0x0,0,02) --eth-dest 0,2:a:b:c:d:e --eth=1,0211.2233.4455 ' +
      '--max-pkt-len 3038 --no-numa --per-port-pool',
  );
  expect(macs).toEqual([['020a0b0c0d0e'], ['021122334455', '021122334455']]);
});

test('--max-pkt-len counts the CRC', async () => {
  expect((await forwardFiles('-p 3 --max-pkt-len 3037')).summary.dropped.tooBig).toBe(1);
});

test('routes only to the ports in the mask', async () => {
  expect((await forwardFiles('-p 1 --config (0,0,1)')).macs).toEqual([['020000000000'], []]);
});

test('route files replace the defaults, and add up', async () => {
  const [four, six] = [file('v4', 'R198.18.2.0/24 0\n'), file('v6', 'R2001:db8::/32 1\n')];
  const { summary, macs } = await forwardFiles(`--routes ${four} --routes ${six}`);
  expect([macs, summary.dropped]).toEqual([[['020000000000'], ['020000000001']], { noRoute: 3 }]);
});

test.each(
  sampled([
    ["the C program's default layout", 4, '-p f', 'lcore 2, 3'],
    ['several queues and lcores', 2, '-p 3 --config (0,0,1),(0,1,2),(1,0,3)', 'lcore 1, 2, 3'],
  ]),
)('runs %s', async (_, ports, args, lcores) => {
  const vdevs = Array.from({ length: ports }, (__, n) => `--vdev=net_null${n}`);
  const { code, stdout, stderr } = await run(l3fwd(vdevs, `${args} --duration 0.3`));
  expect([code, stderr]).toEqual([0, expect.stringContaining(lcores)]);
  expect(stdout).toMatch(/^route +[1-9][\d,]+ /m);
});

test.each(sampled(['SIGINT', 'SIGTERM']))(
  '%s stops it cleanly, also through npm',
  async (signal) => {
    file('loop', toPcap(FRAMES));
    const [, , ...args] = l3fwd(['--vdev=net_pcap0,rx_pcap=loop,infinite_rx=1'], '--json');
    const npm = ['npm', '--prefix', ROOT, 'run', 'l3fwd-graph', '--', ...args];
    const { child, output, done } = start(npm, { cwd: path.dirname(file('loop')) });
    await until(() => output.stderr.includes('forwarding'));
    child.kill(signal);
    const end = await done;
    const summary = lastLine(end.stdout);
    expect([end.code, summary.received]).toEqual([0, summary.forwarded + totalDropped(summary)]);
  },
);

test.each(sampled([[['--help']], [['--', '--help']]]))('%j prints the usage', async (args) => {
  const { code, stdout } = await run(example('l3fwd-graph', ...args));
  expect([code, stdout]).toEqual([0, expect.stringContaining('--per-port-pool')]);
});

test.each(
  sampled([
    ['-p 0', /-p must be a hexadecimal mask/],
    ['-p 4', /-p selects none of the ports/],
    ['--config (0,0)', /--config must be \(port,queue,lcore\)/],
    ['--config (0,0,1),(1,0', /--config must be/],
    ['--config (0,1,1)', /\(0,1,1\): queues count up from 0/],
    ['--config (0,0,9)', /lcore 9 is not among/],
    ['--config (5,0,1)', /there is no port 5/],
    ['-p 1 --config (1,0,1)', /not in the port mask/],
    ['--eth-dest 0,02:00', /--eth-dest must be/],
    ['--max-pkt-len 9601', /from 64 to 9600/],
    ['--duration soon', /--duration must be/],
    ['--routes nonesuch', /cannot read nonesuch: ENOENT/],
    ['--frobnicate', /Unknown option '--frobnicate'; see --help/],
  ]),
)('refuses %s in one line', async (args, message) => {
  const end = await run(l3fwd(['--vdev=net_null0', '--vdev=net_null1'], args));
  expect(end).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^l3fwd-graph: .*\n$/),
  });
  expect(end.stderr).toMatch(message);
});

test('says why there are no ports', async () => {
  const end = await run(l3fwd([], '-p 3'));
  expect(end).toMatchObject({ code: 1, stderr: expect.stringMatching(/no ports found: .*--vdev/) });
});
