const fs = require('node:fs');
const net = require('node:net');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { until } = require('../support/eal');
const { ROOT, program, run, start } = require('../support/process');

const CLI = [process.execPath, path.join(ROOT, require('../../package.json').bin['node-dpdk'])];

/** Gives each test a socket folder of its own, so that it sees only the programs that it starts. */
function useSandbox() {
  const outer = process.env.NODE_DPDK_RUNTIME_DIR;
  let base;
  let started = [];
  beforeEach(() => {
    base = fs.mkdtempSync(path.join(tmpdir(), 'node-dpdk-cli-'));
    process.env.NODE_DPDK_RUNTIME_DIR = path.join(base, 'sockets');
  });
  afterEach(async () => {
    for (const { child } of started) child.kill('SIGKILL');
    await Promise.all(started.map(({ done }) => done));
    started = [];
    fs.rmSync(base, { recursive: true });
    if (outer === undefined) delete process.env.NODE_DPDK_RUNTIME_DIR;
    else process.env.NODE_DPDK_RUNTIME_DIR = outer;
  });

  const box = {
    file: (name) => path.join(base, name),
    get folder() {
      return process.env.NODE_DPDK_RUNTIME_DIR;
    },
    sockets: () => fs.readdirSync(box.folder).map((name) => path.join(box.folder, name)),
    start(command, env) {
      started.push(start(command, { env: { ...process.env, ...env } }));
      return started.at(-1);
    },
    cli: (...words) => box.start([...CLI, ...words]),
    run: (...words) => box.cli(...words).done,
    /** Runs a line of bash, in which `node-dpdk` is the command. */
    shell: (line) =>
      box.start(['bash', '-c', `node-dpdk() { "${CLI.join('" "')}" "$@"; }; cd ${base}; ${line}`]),
    /** Starts `main` in a new process, which then lives until its standard input ends. */
    async program(main = ({ Eal }) => Eal.init(), { prefix = [], env, input } = {}) {
      const lasting = `async (dpdk, input) => {
        await (${main})(dpdk, input);
        process.stdin.resume();
        console.log('ready');
      }`;
      const running = box.start([...prefix, ...program(lasting, input)], env);
      await until(() => running.output.stdout.includes('ready') || running.child.exitCode !== null);
      expect(running.output).toMatchObject({ stdout: 'ready\n' });
      return running;
    },
  };
  return box;
}

/** A client that follows no protocol. It reads nothing until `read` is called. */
async function rawClient(socketPath) {
  const socket = net.connect(socketPath).on('error', () => {});
  await new Promise((resolve) => socket.pause().once('connect', resolve));
  const closed = new Promise((resolve) => socket.once('close', resolve));
  const read = async () => {
    let text = '';
    socket.on('data', (data) => (text += data)).resume();
    return closed.then(() => text);
  };
  return { socket, read };
}

/** Starts a graph that sends UDP to ports 53 and 80 out of port 0, and drops TCP, a third of each. */
async function startTraffic(dpdk, { rate = 600, length = 64, bin = 'bin', name } = {}) {
  const { Eal, Graph, nodes } = dpdk;
  const eal = await Eal.init({ vdevs: ['net_null0'] });
  const port = eal.port(0);
  await port.start();
  const tcp = Buffer.alloc(60);
  tcp.write('0800' + '4500002e' + '00000000' + '4006', 12, 'hex');
  tcp[46] = 0x50;
  const udp = (dstPort) => ({ src: '192.0.2.1', dst: '198.18.0.1', dstPort, length });
  const graph = new Graph(
    {
      source: nodes.generator({ packets: [udp(53), udp(80), tcp], rate, next: 'sort' }),
      sort: nodes.switch({ next: { udp: 'out', tcp: bin } }),
      out: nodes.tx({ port }),
      [bin]: nodes.drop(),
    },
    { name: name ?? 'main' },
  );
  await graph.start();
  return { eal, port, graph };
}

/** The same in this process, closed after the test. */
function useTraffic() {
  let made;
  afterEach(() => made?.eal.close());
  return async (options) => (made = await startTraffic(require('node-dpdk'), options));
}

/** One field of each packet, as tshark reads it. It fails on a file that is cut short. */
async function fieldsOf(file, field = 'udp.dstport') {
  const { code, stdout } = await run(['tshark', '-n', '-r', file, '-Tfields', '-e', field]);
  expect(code).toBe(0);
  return stdout.split('\n').slice(0, -1);
}

/** The number of packets, by a tool that starts faster than tshark and fails on a cut file too. */
async function countOf(file) {
  const { code, stdout } = await run(['capinfos', '-TrcM', file]);
  expect(code).toBe(0);
  return Number(stdout.split('\t').at(-1));
}

module.exports = { CLI, countOf, useSandbox, rawClient, startTraffic, useTraffic, fieldsOf };
