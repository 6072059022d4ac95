// The socket that an Eal listens on: where it is, who may use it, and when it goes.
const fs = require('node:fs');
const { until } = require('../support/eal');
const { describeAsRoot } = require('../support/namespaces');
const { AS_NOBODY, program } = require('../support/process');
const { CLI, useSandbox } = require('./support');
const box = useSandbox();
const NOBODY = 65534;

async function expectRefusal(message) {
  const { output } = await box.program();
  await until(() => output.stderr.includes('inspect: false'));
  expect(output.stderr).toMatch(message);
}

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
