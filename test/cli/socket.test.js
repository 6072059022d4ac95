// The socket that an Eal listens on: where it is, who may use it, and when it goes.
const fs = require('node:fs');
const { Eal, attach, runningPrograms } = require('node-dpdk');
const { expectDpdkError, expectMisuse, until, useEal } = require('../support/eal');
const { describeAsRoot } = require('../support/namespaces');
const { AS_NOBODY, program } = require('../support/process');
const { CLI, useSandbox } = require('./support');

const dpdk = useEal();
const box = useSandbox();
const modeOf = (file) => fs.statSync(file).mode & 0o777;
const pids = async () => (await runningPrograms()).map(({ pid }) => pid);
const NOBODY = 65534;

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

describeAsRoot('among users and namespaces', () => {
  test("another user's folder is not used", async () => {
    fs.mkdirSync(box.folder, 0o700);
    fs.chownSync(box.folder, NOBODY, NOBODY);
    await expectRefusal(/belongs to user 65534/);
    expect(box.sockets()).toEqual([]);
  });

  test('the usual folders are found, by root those of every user, and by a user no others', async () => {
    for (const name of ['', 'tmp', 'session']) fs.mkdirSync(box.file(name), { recursive: true });
    fs.chmodSync(box.file(''), 0o755);
    fs.chmodSync(box.file('tmp'), 0o1777);
    const env = {
      NODE_DPDK_RUNTIME_DIR: '',
      TMPDIR: box.file('tmp'),
      XDG_RUNTIME_DIR: box.file('session'),
    };
    // An empty /run hides the machine's own sessions.
    const prefix = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs none /run && exec "$@"', '-'];
    const roots = await box.program(undefined, { env, prefix });
    const asUser = [...prefix, ...AS_NOBODY];
    const users = await box.program(undefined, { env, prefix: asUser });
    const listAs = async (who) => {
      const main = ({ runningPrograms }) => runningPrograms();
      const { stdout } = await box.start([...who, ...program(main)], env).done;
      return Object.fromEntries(JSON.parse(stdout).map(({ pid, socket }) => [pid, socket]));
    };
    const inFolder = (name) => expect.stringContaining(box.file(name));
    const ofUser = { [users.child.pid]: inFolder(`tmp/node-dpdk-${NOBODY}/`) };
    expect(await listAs(prefix)).toEqual({
      [roots.child.pid]: inFolder('session/node-dpdk/'),
      ...ofUser,
    });
    expect(await listAs(asUser)).toEqual(ofUser);
    const top = [...prefix, ...CLI, 'top', '-c1', '-i.05', `-p${users.child.pid}`];
    expect(await box.start(top, env).done).toMatchObject({ code: 0 });
  });

  test('programs with one pid in two namespaces are told apart by their sockets', async () => {
    const prefix = ['unshare', '--pid', '--fork', '--kill-child', '--mount-proc'];
    const main = ({ Eal }, vdev) => Eal.init({ vdevs: [vdev] });
    for (const input of ['net_null1', 'net_null2']) await box.program(main, { prefix, input });
    const { code, stderr } = await box.run('top', '--pid', '1');
    expect([code, stderr]).toEqual([3, expect.stringMatching(/2 programs have the pid 1/)]);
    const names = [];
    for (const [, socket] of stderr.matchAll(/--socket (\S+)/g)) {
      const { stdout } = await box.run('top', '--json', '-c1', '-i.05', '--socket', socket);
      names.push(JSON.parse(stdout).ports[0].name);
    }
    expect(names.sort()).toEqual(['net_null1', 'net_null2']);
  });
});
