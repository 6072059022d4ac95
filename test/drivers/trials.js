// Programs that the tests of the drivers and of their workarounds share.
const { inProcess } = require('../support/process');

async function setUp(dpdk) {
  const { execFileSync } = require('node:child_process');
  const eal = await dpdk.Eal.init({ hugepages: false, memory: 128 });
  return {
    ...dpdk,
    eal,
    until: require('./test/support/eal').until,
    frames: require('./test/support/frames'),
    ip: (line) => execFileSync('ip', line.split(' ')).toString(),
    async add(devargs, options) {
      const [port] = await eal.addDevice(devargs);
      await port.start(options);
      return port;
    },
  };
}

/** Returns a function that calls `main(what setUp gives, input)` beside the veths near and far. */
function onVeth(makeNamespace) {
  return (main, input, options) => {
    const host = makeNamespace();
    host.exec('sysctl -qw net.ipv6.conf.default.disable_ipv6=1');
    host.exec('ip link add near up type veth peer name far');
    host.exec('ip link set far up');
    const program = `async (dpdk, input) => (${main})(await (${setUp})(dpdk), input)`;
    // libxdp and libbpf write to standard error.
    const stderr = /^(lib(xdp|bpf): .*\n)*$/;
    return inProcess(program, input, { prefix: host.prefix, stderr, ...options });
  };
}

/** Sends 400 frames to a disk with room for fewer, and 10 more once it has room. Needs its own mounts. */
async function fillDisk({ Eal }, folder) {
  const fs = require('node:fs');
  const { readPcap } = require('node-dpdk/testing');
  const frames = require('./test/support/frames').numbered(410, 1000);
  require('node:child_process').execFileSync('mount', [
    '-t',
    'tmpfs',
    '-o',
    'size=256k',
    'small',
    folder,
  ]);
  fs.writeFileSync(`${folder}/other`, Buffer.alloc(65536));
  const eal = await Eal.init({ vdevs: [`net_pcap0,tx_pcap=${folder}/out`] });
  const logged = [];
  eal.on('log', ({ level, message }) => level === 'error' && logged.push(message));
  const port = eal.port(0);
  await port.start();
  port.send(frames.slice(0, 400));
  fs.rmSync(`${folder}/other`);
  port.send(frames.slice(400));
  const { txPackets, txErrors } = port.stats();
  await eal.close();
  if (txErrors === 0) return { txPackets, txErrors };
  const written = readPcap(`${folder}/out`).map(({ data }) => data);
  const endsWithLast = written.at(-1).equals(frames.at(-1));
  return { txPackets, txErrors, written: written.length, endsWithLast, logged };
}

module.exports = { onVeth, fillDisk };
