// DPDK's testpmd as the peer, in each role. It sends every frame back as it came.
const { until, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { ethernet, ip } = require('../support/frames');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { start } = require('../support/process');
const s = require('./support');

const t = useEal();
const file = useScratch();

const FRAMES = [
  ...s.framesOf([60, 61, 64, 127, 128, 129, 1023, 1514]),
  ethernet(0x88b5, Buffer.alloc(1500, 0xa5), { vlans: [7] }),
  ethernet(0x88b5, Buffer.alloc(100, 0x5a), { vlans: [7, 4094] }),
  ip({ dst: '192.0.2.2' }),
  ip({ dst: '2001:db8::2' }),
];
// They take several buffers, which testpmd's own net_memif cannot be trusted to send back for long.
const JUMBO_FRAMES = s.framesOf([2048, 2049, 9014]);

describeAsRoot('with testpmd', () => {
  const makeNamespace = useNamespaces();
  let running;
  afterEach(() => (running.child.kill('SIGKILL'), running.done));

  function startTestpmd(devargs) {
    const cpu = t.eal.lcores.at(-1).cpus[0];
    const eal = `--no-huge -m 96 --no-pci --no-shconf --no-telemetry --lcores=(0,1)@${cpu}`;
    const own = '--forward-mode=io --total-num-mbufs=2048 --no-mlockall --no-flush-rx';
    const command = [
      ...[...makeNamespace().prefix, 'dpdk-testpmd', ...eal.split(' '), `--vdev=${devargs}`],
      ...['--', ...own.split(' '), '--txd=256', '--rxd=256', '--tx-offloads=0x8000'],
    ];
    running = start(command, { env: { ...process.env, RUNTIME_DIRECTORY: file('') } });
  }

  test.each(s.ROLES)('a %s exchanges frames with its %s', async (role, other) => {
    const path = file(role.replace(' ', '-'));
    await t.init();
    const port = await s.started(t.eal, s.device(role, path), { mtu: 9000 });
    const links = [];
    port.on('link', ({ up }) => links.push(up));
    startTestpmd(s.device(other, path));
    // It drops what comes before it forwards.
    await until(() => port.send([FRAMES[0]]) >= 0 && port.receive().length > 0);
    const last = s.framesOf([77]);
    await until(() => port.receive() && port.send(last) === 1);
    await until(() => port.receive().some((frame) => frame.equals(last[0])));

    const frames = [...Array(100).fill(FRAMES).flat(), ...JUMBO_FRAMES];
    await s.expectToCarry(port, port, frames, { window: 64 });
    await until(() => links.at(-1) === true);
    running.child.stdin.end('\n');
    await until(() => links.at(-1) === false);
    // Its memif server listens on after it has been freed, and a slow exit may meet the next try.
    if (other !== 'memif server') expect(await running.done).toMatchObject({ code: 0 });
  });
});
