// The telemetry socket: its files, its owner, and clients that make mistakes.
const fs = require('node:fs');
const { Eal } = require('node-dpdk');
const { expectMisuse } = require('../support/eal');
const { describeAsRoot } = require('../support/namespaces');
const { inProcess, run } = require('../support/process');
const { useTelemetry } = require('./telemetry-rig');

const SOCKET = 'dpdk_telemetry.v2';
const rig = useTelemetry();
const idle = ({ Eal }) => Eal.init({ vdevs: ['net_null0'], telemetry: true });
const pidAt = async (instance) => (await rig.ask(['/info'], instance))[0].pid;

test('is off unless asked for', async () => {
  await rig.launch(({ Eal }) => Eal.init());
  expect(fs.readdirSync(rig.sockets)).toEqual([]);
  await expectMisuse(() => Eal.init({ telemetry: 'yes' }), /telemetry must be a boolean/);
});

test('each program has a socket for its owner alone, until it ends', async () => {
  const loose = ({ Eal }) => (process.umask(0), Eal.init({ telemetry: true }));
  const programs = await Promise.all([0, 1, 2].map(() => rig.launch(loose)));
  const files = fs.readdirSync(rig.sockets).sort();
  expect(files).toEqual([SOCKET, `${SOCKET}:1`, `${SOCKET}:2`]);
  for (const name of files) expect(fs.statSync(`${rig.sockets}/${name}`).mode & 0o777).toBe(0o600);
  expect(fs.statSync(rig.sockets).mode & 0o777).toBe(0o700);
  expect(new Set(await Promise.all([0, 1, 2].map(pidAt)))).toEqual(
    new Set(programs.map(({ child }) => child.pid)),
  );
  for (const { finish } of programs) await finish();
  expect(fs.readdirSync(rig.sockets)).toEqual([]);
});

test('the socket of a killed program is taken over, and no child inherits it', async () => {
  const killed = await rig.launch(idle);
  killed.child.kill('SIGKILL');
  await killed.done;
  const { child } = await rig.launch(async ({ Eal }) => {
    await Eal.init({ telemetry: true });
    const list = ['ls', ['-l', '/proc/self/fd'], { stdio: ['ignore', 'pipe', 'ignore'] }];
    const inherited = `${require('node:child_process').execFileSync(...list)}`;
    // Its standard output is one.
    if (inherited.match(/socket:/g).length > 1) throw new Error(inherited);
  });
  expect(await pidAt(0)).toBe(child.pid);
});

test('clients that vanish or never read cost the next one nothing', async () => {
  const { finish, child } = await rig.launch(idle);
  const clients = `
import socket, sys
def connect():
    client = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    client.connect(sys.argv[1])
    return client
def greeted():
    while True:
        client = connect()
        if client.recv(1024): return client
for n in range(30): connect().close()
for request in [b'/graph/list', b'/ethdev/stats,0', b'/nonesuch'] * 10:
    with greeted() as client: client.send(request)
stalled = greeted()
stalled.settimeout(0.5)
try:
    for n in range(100000): stalled.send(b'/ethdev/info,0')
except TimeoutError: pass
with greeted() as client:
    client.send(b'/ethdev/link_status,0')
    print(client.recv(1024).decode())`;
  const { stdout, stderr } = await run(['python3', '-c', clients, `${rig.sockets}/${SOCKET}`]);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({ '/ethdev/link_status': { status: 'DOWN' } });
  expect(await pidAt(0)).toBe(child.pid);
  await finish();
});

test("DPDK's own commands survive wrong parameters, or are refused", async () => {
  const { finish } = await rig.launch(idle);
  const [commands] = await rig.ask(['/']);
  const parameters = ['', ',', ',0', ',00', ',31', ',-1', ',99999', ',0,0', ',"é'];
  await rig.ask(commands.flatMap((command) => parameters.map((rest) => command + rest)));

  const failure = (text) => ({ '/error': expect.stringContaining(text) });
  expect(
    await rig.ask([
      '/ethdev/info,0',
      '/ethdev/stats,0',
      '/ethdev/stats,1',
      '/eal/heap_info,99999',
      '/eal/memzone_info,99999',
      '/graph/"',
    ]),
  ).toEqual([
    expect.objectContaining({ name: 'net_null0' }),
    ...['not been started', '/ethdev/list', '/eal/heap_list', 'safe', 'unknown'].map(failure),
  ]);
  await finish();
});

async function expectRefusal(folder, code) {
  const results = await inProcess(
    async ({ Eal }) => {
      const error = await Eal.init({ telemetry: true }).catch((error) => error);
      await (await Eal.init()).close();
      return [error.code, error.remedy];
    },
    undefined,
    { env: { ...rig.env, RUNTIME_DIRECTORY: folder } },
  );
  expect(results).toEqual([code, expect.stringContaining('RUNTIME_DIRECTORY')]);
}

test('a folder that will not do is refused, and the EAL can still start', async () => {
  await expectRefusal(`${rig.folder}/missing`, 'ENOENT');
  await expectRefusal(`${rig.folder}/${'x'.repeat(100)}`, 'ENAMETOOLONG');
  fs.mkdirSync(`${rig.folder}/dpdk`);
  fs.chmodSync(`${rig.folder}/dpdk`, 0o777);
  await expectRefusal(rig.folder, 'EACCES');
});

describeAsRoot('with another user', () => {
  test("that user's folder is refused", async () => {
    fs.mkdirSync(`${rig.folder}/dpdk`, 0o700);
    fs.chownSync(`${rig.folder}/dpdk`, 65534, 65534);
    await expectRefusal(rig.folder, 'EACCES');
  });
});
