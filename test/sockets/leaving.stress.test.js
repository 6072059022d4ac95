// A peer comes and goes again and again under a flood, with the port's threads sharing one CPU, so
// that the driver's thread interrupts the lcore in the middle of a burst.
const { useScratch } = require('../support/files');
const { inProcess, program, start } = require('../support/process');
const s = require('./support');

const file = useScratch();

async function flood({ Eal, Graph, nodes }, { devargs, visits }) {
  const { setTimeout: sleep } = require('node:timers/promises');
  const { checkLeaks } = require('node-dpdk/testing');
  const eal = await Eal.init({ hugepages: false, memory: 64 });
  const open = async () => {
    const [port] = await eal.addDevice(devargs);
    await port.start();
    const graph = new Graph({
      make: nodes.generator({
        packets: [{ src: '192.0.2.1', dst: '192.0.2.2', length: 1400 }],
        next: 'tx',
      }),
      tx: nodes.tx({ port }),
      rx: nodes.rx({ ports: [port], next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start();
    return { port, graph };
  };
  if (!visits) {
    const { graph } = await open();
    await require('node:events').once(process.stdin.resume(), 'end');
    await graph.close();
  }
  for (let visit = 0; visit < visits; visit++) {
    const { port, graph } = await open();
    while (port.stats().rxPackets < 1000) await sleep(1);
    await graph.close();
    await port.close();
  }
  await checkLeaks(eal);
  await eal.close();
}

test.each(s.ROLES.filter(([role]) => /memif|server/.test(role)))(
  'a %s outlasts the visits of its %s',
  async (role, other) => {
    const path = file(role.replace(' ', '-'));
    const cpu = /Cpus_allowed_list:\s*(\d+)/.exec(
      require('node:fs').readFileSync('/proc/self/status'),
    )[1];
    const host = start([
      'taskset',
      '-c',
      cpu,
      ...program(flood, { devargs: s.device(role, path) }),
    ]);
    try {
      await inProcess(flood, {
        devargs: s.device(other, path),
        visits: role === 'memif server' ? 40 : 8,
      });
    } finally {
      host.child.stdin.end();
    }
    expect(await host.done).toEqual({ code: 0, signal: null, stdout: '', stderr: '' });
  },
);
