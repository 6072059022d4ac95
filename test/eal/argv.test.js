const { readdirSync } = require('node:fs');
const fc = require('fast-check');
const { Eal } = require('node-dpdk');
const { expectDpdkError, expectMisuse, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { inProcess } = require('../support/process');

const t = useEal();
const file = useScratch();
let cpus;

beforeAll(async () => {
  const eal = await Eal.init();
  cpus = eal.lcores.map((lcore) => lcore.id);
  await eal.close();
});

test('takes EAL arguments in all the forms of getopt_long', async () => {
  const argv = [
    'app',
    `-vl${cpus[0]}`,
    '--no-p',
    '--vdev=net_null0',
    '--vd',
    'net_ring0',
    '-n',
    '4',
  ];
  const eal = await t.init([...argv, '--file-prefix', 'other', '--log-level=pmd.*:deb', '--']);
  expect(eal.ports.map((port) => port.name)).toEqual(['net_null0', 'net_ring0']);
  expect(eal.lcores).toMatchObject([{ id: cpus[0], cpus: [cpus[0]], main: true }]);
});

test('reads a core mask', async () => {
  const cpu = cpus.at(-1);
  const eal = await t.init(['-c', `0x${(1n << BigInt(cpu)).toString(16)}`]);
  expect(eal.lcores.map((lcore) => lcore.cpus)).toEqual([[cpu]]);
});

test('reads an lcore map and the main lcore', async () => {
  const [a, b] = [cpus[0], cpus.at(-1)];
  const eal = await t.init([
    '--lcores',
    `5@${b},(7,8)@(${a},${b}),10-11@${a}`,
    '--main-lcore',
    '7',
  ]);
  const both = [...new Set([a, b])];
  expect(eal.lcores.map((lcore) => [lcore.id, lcore.cpus, lcore.main])).toEqual([
    [5, [b], false],
    [7, both, true],
    [8, both, false],
    [10, [a], false],
    [11, [a], false],
  ]);
});

test.each([
  ['--help', /would make DPDK end the process/],
  ['-h', /would make DPDK end the process/],
  ['-vh', /would make DPDK end the process/],
  ['--hel', /would make DPDK end the process/],
  ['--log-level=help', /--log-level must be a level/],
  ['--log-l help', /--log-level must be a level/],
  ['--bogus', /unknown EAL option '--bogus'; use one of .*--vdev/],
  ['--no', /ambiguous EAL option '--no'/],
  ['--vdev', /--vdev needs a value/],
  ['--no-huge=1', /takes no value/],
  ['stray', /'stray' is not an EAL option/],
  ['--no-pci -- -p 3', /only the arguments before "--"/],
  ['-l 1000', /lcore 1000 must be a CPU in this process's cpuset/],
  ['-l 0-99999999999', /-l must be a list of CPUs/],
  ['--lcores 0@1000', /cpuset/],
  ['--lcores 0@', /--lcores must be a map/],
  ['-c 0', /-c must be a hexadecimal mask/],
  ['-c 1 -l 0', /only one of -c, -l and --lcores/],
  ['--main-lcore 1000', /--main-lcore must be one of/],
  ['-m 0', /-m must be an integer from 16/],
  ['-m lots', /-m must be .*got 'lots'/],
  ['-n 0', /-n must be a number of memory channels/],
  ['--no-huge --socket-mem 64', /--no-huge cannot be combined/],
  ['--iova-mode=xx', /must be pa or va/],
  ['--proc-type=secondary', /multi-process/],
  ['-a 0000:01:00.0 -b 0000:02:00.0', /either -a or -b/],
  ['-d /no/such/driver.so', /-d must be a driver library/],
  ['--file-prefix a/b', /--file-prefix must be a name/],
])('refuses %s', (line, message) => expectMisuse(() => Eal.init(line.split(' ')), message));

test('refuses more memory or hugepages than there are', async () => {
  const results = await inProcess(async ({ Eal }) => {
    const results = [];
    for (const hugepages of [false, true]) {
      await Eal.init({ hugepages, memory: 2 ** 24 }).catch((e) => results.push([e.code, e.remedy]));
    }
    await (await Eal.init()).close();
    return results;
  });
  expect(results).toEqual([
    ['ENOMEM', expect.stringMatching(/lower `memory`/)],
    ['ENOMEM', expect.stringMatching(/dpdk-hugepages.py/)],
  ]);
});

test('too little memory for a port is an error that says how much is missing', async () => {
  const argv = ['--no-huge', '-m', '16', '--vdev', 'net_null0'];
  const error = await inProcess(async ({ Eal }, argv) => {
    const eal = await Eal.init(argv);
    const { code, message } = await eal
      .port(0)
      .start({ rxQueues: 8 })
      .catch((e) => e);
    await eal.port(0).start();
    await eal.close();
    return { code, message };
  }, argv);
  expect(error.code).toBe('ENOMEM');
  expect(error.message).toMatch(
    /needs \d+ MB of memory, and \d+ of the EAL's 16 MB.*raise `memory`/,
  );
});

test('the options that reach DPDK are ones it starts with', async () => {
  const line =
    '--no-huge -m 64 -n 2 -r 2 --iova-mode va --legacy-mem --single-file-segments --in-memory ' +
    '--base-virtaddr 0x200000000 --vfio-intr msix --mbuf-pool-ops-name stack --proc-type auto ' +
    '--force-max-simd-bitwidth 128 --trace-mode overwrite --trace-bufsz 1M --vdev net_null0';
  const result = await inProcess(async ({ Eal, RouteTable }, argv) => {
    const eal = await Eal.init(argv);
    const [port] = eal.ports;
    await port.start();
    const routes = new RouteTable();
    routes.add('10.0.0.0/8', { port, mac: port.mac });
    return [port.receive({ max: 3 }).length, routes.stats().vectorised];
  }, line.split(' '));
  expect(result).toEqual([3, false]);
});

test('debug logging stays off the terminal, and a trace is saved on close', async () => {
  const folder = file('');
  const argv = [
    '--log-level=DEBUG',
    '--trace=.*',
    `--trace-dir=${folder}`,
    '--vdev=net_null0,size=0x40,',
  ];
  await inProcess(async ({ Eal }, argv) => (await Eal.init(argv)).close(), argv);
  expect(readdirSync(folder, { recursive: true })).toContainEqual(
    expect.stringMatching(/metadata$/),
  );
});

test('a failure inside DPDK is an error too, and so is the next attempt', async () => {
  const errors = await inProcess(
    async ({ Eal }, notALibrary) => {
      const first = await Eal.init(['-d', notALibrary]).catch((e) => e);
      return [first.operation, first.message, (await Eal.init().catch((e) => e)).code];
    },
    __filename,
    { stderr: /^(EAL: FATAL: .*\n)?$/ },
  );
  expect(errors).toEqual([
    'rte_eal_init',
    // In a clone under /tmp, DPDK refuses the folder before it looks at the file.
    expect.stringMatching(/argv.test.js|is world-writable/),
    'ENOTRECOVERABLE',
  ]);
});

test('any words give an Eal or a clear error', async () => {
  const option = fc.constantFrom(
    '-l',
    '-c',
    '-m',
    '--lcores',
    '--vdev',
    '--log-level',
    '--main-lcore',
  );
  const value = fc.stringMatching(/^(net_null0,)?[0-9a-f(),@:=*[-]{0,8}$/);
  const attempt = async (pairs) => {
    const result = await Eal.init(pairs.flat()).catch((error) => error);
    if (result instanceof Eal) await result.close();
    else
      expect(`${result.name}: ${result.message}`).toMatch(
        /^(RangeError|DpdkError|TypeError: .* must be)/,
      );
  };
  const pairs = fc.array(fc.tuple(option, value), { maxLength: 2 });
  await fc.assert(fc.asyncProperty(pairs, attempt), { seed: 1, numRuns: 500 });
  await expectDpdkError(async () => (await t.init([])).port(0), 'ENODEV', /no ports/);
});
