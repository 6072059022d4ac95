// A peer in another process is frozen, killed and started again.
const fs = require('node:fs');
const { nodes } = require('node-dpdk');
const { until, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const s = require('./support');

const t = useEal();
const file = useScratch();
const startEcho = s.useEchoes();
beforeEach(() => t.init());

async function freeze({ child }) {
  child.kill('SIGSTOP');
  const isStopped = (thread) =>
    /\) T /.test(fs.readFileSync(`/proc/${child.pid}/task/${thread}/stat`, 'utf8'));
  await until(() => fs.readdirSync(`/proc/${child.pid}/task`).every(isStopped));
}

/** Runs traffic to an echo until some has come back. */
async function startTraffic(port) {
  const graph = t.graph({
    make: nodes.generator({
      packets: [{ src: '192.0.2.1', dst: '192.0.2.2' }],
      rate: 20_000,
      next: 'tx',
    }),
    tx: nodes.tx({ port }),
    rx: nodes.rx({ ports: [port], next: 'end' }),
    end: nodes.drop(),
  });
  await graph.start();
  graph.echoes = async () => {
    const before = graph.stats().nodes.end.packets;
    await until(() => graph.stats().nodes.end.packets > before + 100);
  };
  await graph.echoes();
  return graph;
}

test.each(s.ROLES)('a %s stops, starts and closes while its %s is frozen', async (role, other) => {
  const path = file(role.replace(' ', '-'));
  const peer = await startEcho(s.device(other, path));
  let port = await s.started(t.eal, s.device(role, path));
  const graph = await startTraffic(port);
  await freeze(peer);
  await graph.close();
  await port.stop();
  await port.start();
  await port.close();
  port = await s.started(t.eal, s.device(role, path));
  expect(port.link().up).toBe(false);

  peer.child.kill('SIGCONT');
  await s.linked(port);
  await (await startTraffic(port)).close();
  expect(peer.child.signalCode).toBe(null);
});

test('a frozen backend that wakes gets the rings of a port that has restarted', async () => {
  const peer = await startEcho(s.device('vhost server', file('woken')));
  const port = await s.started(t.eal, s.device('virtio_user client', file('woken')));
  await (await startTraffic(port)).close();
  await freeze(peer);
  await port.stop();
  await port.start();
  expect([port.link().up, port.send(numbered(1))]).toEqual([false, 0]);
  peer.child.kill('SIGCONT');
  await s.linked(port);
  await s.expectToCarry(port, port, numbered(100), { window: 16 });
});

test('a second frontend waits its turn, and does not disturb the first', async () => {
  const add = (role, n) => s.started(t.eal, s.device(role, file('shared'), '', n));
  const host = await add('vhost server');
  const [first, second] = [await add('virtio_user client', 0), await add('virtio_user client', 1)];
  await s.linked(first);
  await s.expectToCarry(first, host, numbered(3));
  expect(second.link().up).toBe(false);
  await first.close();
  await s.linked(second, host);
  await s.expectToCarry(second, host, numbered(3));
});

test('a backend maps no more than the memory that its frontend asked for', async () => {
  await s.started(t.eal, s.device('vhost server', file('sized')));
  const main = async ({ Eal }, { devargs, backend }) => {
    const eal = await Eal.init({ vdevs: [devargs], hugepages: false, memory: 48 });
    await eal.port(0).start();
    while (!eal.port(0).link().up) await new Promise((resolve) => setTimeout(resolve, 5));
    const mapsOf = (pid) => [
      ...require('node:fs')
        .readFileSync(`/proc/${pid}/maps`, 'utf8')
        .matchAll(/^(\w+)-(\w+) .* (\d+) +\/memfd:nohuge/gm),
    ];
    const [[, , , inode]] = mapsOf('self');
    const shared = mapsOf(backend).filter((map) => map[3] === inode);
    await eal.close();
    return shared.reduce((sum, [, from, to]) => sum + parseInt(to, 16) - parseInt(from, 16), 0);
  };
  const devargs = s.device('virtio_user client', file('sized'));
  expect(await inProcess(main, { devargs, backend: process.pid })).toBe(48 * 2 ** 20);
});
