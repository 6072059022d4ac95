// The socket that an Eal listens on: where it is, who may use it, and when it goes.
const fs = require('node:fs');
const { Eal, attach, runningPrograms } = require('node-dpdk');
const { expectDpdkError, expectMisuse, until, useEal } = require('../support/eal');
const { program } = require('../support/process');
const { useShortWaits } = require('../support/waits');
const { useSandbox } = require('./support');

const dpdk = useEal();
const box = useSandbox();
const shorten = useShortWaits();
const modeOf = (file) => fs.statSync(file).mode & 0o777;
const pids = async () => (await runningPrograms()).map(({ pid }) => pid);

test.each([[{}], [['--no-huge']]])('Eal.init(%j) listens until it closes', async (options) => {
  const eal = await dpdk.init(options);
  const [socket] = box.sockets();
  expect([modeOf(box.folder), modeOf(socket)]).toEqual([0o700, 0o600]);
  const attached = await attach();
  expect(attached).toMatchObject({ pid: process.pid, uid: process.getuid(), socket });
  await eal.close();
  expect(box.sockets()).toEqual([]);
  await expectDpdkError(() => attached.snapshot(), 'ESRCH', /has ended/);
  await expectDpdkError(() => attach(), 'ESRCH', /no node-dpdk program is running/);
});

test.each([[[{ inspect: false }]], [[[], { inspect: false }]]])('%j has none', async (args) => {
  await dpdk.init(...args);
  expect(fs.existsSync(box.folder)).toBe(false);
});

test('wrong arguments are refused', async () => {
  await expectMisuse(() => Eal.init({ inspect: 'no' }), /inspect must be a boolean/);
  await expectMisuse(() => attach(0), /pid must be an integer from 1/);
});

test('a folder may have a longer path than a socket may', async () => {
  process.env.NODE_DPDK_RUNTIME_DIR = box.file('long'.repeat(50));
  await dpdk.init({ vdevs: ['net_null0'] });
  expect((await (await attach()).snapshot()).ports).toMatchObject([{ name: 'net_null0' }]);
});

test.each([
  ['runs out of work', ({ Eal }) => Eal.init().then(() => undefined)],
  ['exits', ({ Eal }) => Eal.init().then(() => process.exit())],
])('a program that %s leaves no socket', async (_, main) => {
  expect(await box.start(program(main)).done).toMatchObject({ code: 0, stderr: '' });
  expect(box.sockets()).toEqual([]);
});

test.each([
  ['a client', async () => expect(await pids()).toEqual([]), 0],
  ['the next program', () => dpdk.init(), 1],
])('the socket of a killed program is removed by %s', async (_, act, left) => {
  const { child, done } = await box.program();
  child.kill('SIGKILL');
  await done;
  expect(box.sockets()).toHaveLength(1);
  await act();
  expect(box.sockets()).toHaveLength(left);
});

test('a stopped program is listed, and its socket kept', async () => {
  const { child } = await box.program();
  shorten('greeting', 200);
  child.kill('SIGSTOP');
  expect(await runningPrograms()).toMatchObject([{ pid: child.pid, command: '' }]);
  child.kill('SIGCONT');
  expect((await (await attach(child.pid)).snapshot()).graphs).toEqual([]);
});

test('an Eal in a worker thread listens, and stops with the thread', async () => {
  const { child } = await box.program(async () => {
    const worker = new (require('node:worker_threads').Worker)(
      `const { parentPort } = require('node:worker_threads');
       require('node-dpdk').Eal.init().then(() => parentPort.on('message', () => {}).postMessage(0));`,
      { eval: true },
    );
    await require('node:events').once(worker, 'message');
    process.stdin.once('data', () => worker.terminate().then(() => process.exit()));
  });
  expect((await (await attach(child.pid)).snapshot()).ports).toEqual([]);
  child.stdin.write('end');
  await new Promise((resolve) => child.on('exit', resolve));
  expect(box.sockets()).toEqual([]);
});

async function expectRefusal(message) {
  const { output } = await box.program();
  await until(() => output.stderr.includes('inspect: false'));
  expect(output.stderr).toMatch(message);
}

test.each([
  [/is open to other users/, () => (fs.mkdirSync(box.folder), fs.chmodSync(box.folder, 0o755))],
  [/is a symbolic link/, () => fs.symlinkSync(box.file(''), box.folder)],
  [/not a directory/, () => fs.writeFileSync(box.folder, '')],
])('a folder that %s is a warning to the program, and an error to a client', async (why, make) => {
  make();
  await expectRefusal(why);
  expect(await box.run('list')).toMatchObject({ code: 1, stderr: expect.stringMatching(why) });
});

test('a link is not followed to a socket', async () => {
  await dpdk.init();
  const link = `${box.folder}/1-1-link.sock`;
  fs.symlinkSync(box.sockets()[0], link);
  expect(await pids()).toEqual([process.pid]);
  await expectDpdkError(() => attach(link), 'ENOTSOCK', /cannot connect/);
});
