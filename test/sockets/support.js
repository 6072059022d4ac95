// The ways in which two ports meet on a socket, and peers in processes of their own.
const { until } = require('../support/eal');
const { numbered } = require('../support/frames');
const { program, start } = require('../support/process');

const memif = (role) => (path, more, n) =>
  `net_memif_${role}${n},role=${role},socket-abstract=no,socket=${path}${more}`;

const FORMS = {
  'memif server': memif('server'),
  'memif client': memif('client'),
  'vhost server': (path, more, n) => `net_vhost${n},iface=${path}${more}`,
  'vhost client': (path, more, n) => `net_vhost${n},iface=${path},client=1${more}`,
  'virtio_user server': (path, more, n) => `net_virtio_user${n},path=${path},server=1${more}`,
  'virtio_user client': (path, more, n) => `net_virtio_user${n},path=${path}${more}`,
};

const device = (role, path, more = '', n = 0) => FORMS[role](path, more && `,${more}`, n);

/** Each role, and its peer's. */
const ROLES = [
  ['memif server', 'memif client'],
  ['vhost server', 'virtio_user client'],
  ['virtio_user server', 'vhost client'],
].flatMap((pair) => [pair, pair.toReversed()]);

async function started(eal, devargs, options) {
  const [port] = await eal.addDevice(devargs);
  await port.start(options);
  return port;
}

const linked = (...ports) => until(() => ports.every((port) => port.link().up));
const unlinked = (port) => until(() => !port.link().up);

/** Frames of these lengths, each with bytes of its own. */
const framesOf = (lengths) =>
  lengths.map((length, n) => {
    const [frame] = numbered(1, length);
    for (let i = 14; i < length; i += 97) frame[i] ^= n + (i >> 8);
    return frame;
  });

/** Sends as fast as `from` takes them, with at most `window` under way, and expects them whole. */
async function expectToCarry(from, to, frames, { window = Infinity, queue } = {}) {
  const arrived = [];
  let sent = 0;
  await until(() => {
    for (;;) {
      const taken = from.send(frames.slice(sent, arrived.length + window), { queue });
      const more = to.receive({ queue });
      sent += taken;
      arrived.push(...more);
      if (taken + more.length === 0) return arrived.length >= frames.length;
    }
  });
  expect(arrived.map(({ length }) => length)).toEqual(frames.map(({ length }) => length));
  expect(arrived.findIndex((frame, n) => !frame.equals(frames[n]))).toBe(-1);
}

/** The warnings in the log from here on. */
function warningsOf(eal) {
  const lines = [];
  eal.on('log', ({ level, message }) => level === 'warning' && lines.push(message));
  return (pattern) => until(() => lines.some((line) => pattern.test(line)));
}

async function echo({ Eal, Graph, nodes }, { devargs, options }) {
  const eal = await Eal.init({ vdevs: [devargs], hugepages: false, memory: 64, inspect: false });
  const port = eal.port(0);
  await port.start(options);
  const graph = new Graph({ rx: nodes.rx({ ports: [port], next: 'tx' }), tx: nodes.tx({ port }) });
  await graph.start();
  console.log('ready');
}

/** Returns a function that starts a process which sends every frame back, until the test ends. */
function useEchoes() {
  const peers = [];
  afterEach(() => Promise.all(peers.splice(0).map((peer) => peer.kill())));
  return async (devargs, options) => {
    const { child, output, done } = start(program(echo, { devargs, options }));
    const peer = { child, kill: () => (child.kill('SIGKILL'), done) };
    peers.push(peer);
    await until(() => output.stdout.includes('ready') || child.exitCode !== null);
    expect(output).toEqual({ stdout: 'ready\n', stderr: '' });
    return peer;
  };
}

module.exports = {
  ROLES,
  device,
  started,
  linked,
  unlinked,
  framesOf,
  expectToCarry,
  warningsOf,
  useEchoes,
};
