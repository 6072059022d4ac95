// Which devices real DPDK reaches for on made-up buses.
const { execFileSync } = require('node:child_process');
const { useScratch } = require('../support/files');
const { AUXILIARY, VMBUS, useMadeUpBuses } = require('../support/made-up-buses');
const { describeAsRoot } = require('../support/namespaces');
const { SANITIZED, inProcess } = require('../support/process');

/** Returns what DPDK logged as it started, and the log and error of adding each device. */
async function addEach({ Eal }, { devices }) {
  const { execFileSync } = require('node:child_process');
  const eal = await Eal.init(['--no-huge', '--log-level=debug']);
  const lines = [];
  eal.on('log', ({ message }) => lines.push(message));
  const takeLog = () =>
    require('node:timers/promises')
      .setTimeout(50)
      .then(() => lines.splice(0).join('\n'));
  const start = await takeLog();
  const added = [];
  for (const devargs of devices) {
    const { code, reason, remedy } = await eal.addDevice(devargs).catch((error) => error);
    added.push({ code, reason, remedy, log: await takeLog() });
  }
  const links = JSON.parse(execFileSync('ip', ['-j', 'link'])).map(({ ifname }) => ifname);
  await eal.close();
  return { start, added, links };
}

describeAsRoot('on made-up buses', () => {
  const withBuses = useMadeUpBuses();
  const file = useScratch();
  const add = (input, options) => inProcess(addEach, input, { prefix: withBuses(), ...options });

  test('only a device that is named reaches its driver', async () => {
    const [named, other] = AUXILIARY;
    const { start, added } = await add({ devices: [`auxiliary:${named},class=eth`] });
    expect(start).toContain('Selected IOVA mode');
    for (const name of AUXILIARY) expect(start).not.toContain(name);
    expect(start).not.toMatch(/VMBUS device|uio\d/);
    expect(added[0].log).toContain(`Probe auxiliary driver: mlx5_auxiliary device: ${named}`);
    expect(added[0].log).not.toContain(other);
    expect(added[0].remedy).toMatch(/\/dev\/infiniband.*librte-net-mlx5/);
  });

  test('a device that cannot be used is refused with its cause', async () => {
    const devices = [
      `vmbus:${VMBUS[2]}`,
      `vmbus:${VMBUS[0].replace('000d', 'ffff')}`,
      `vmbus:${VMBUS[0]}`,
      `auxiliary:${AUXILIARY[2]}`,
      'auxiliary:mlx5_core.sf.9',
    ];
    const { added } = await add({ devices });
    const error = (code, reason, remedy) => ({
      code,
      reason: expect.stringContaining(reason),
      remedy: expect.stringContaining(remedy),
      log: '',
    });
    expect(added).toEqual([
      error('EBUSY', '(hv_netvsc) is not bound', `set-override ${VMBUS[2]} uio_hv_generic`),
      error('ENODEV', 'no VMBus NIC', `vmbus:${VMBUS[1]}, vmbus:${VMBUS[2]} (eth7)`),
      error('EINVAL', 'needs physical addresses', 'a new process with hugepages'),
      error('EBUSY', '(no driver) is not bound', 'drivers/mlx5_core.sf/bind'),
      error('ENODEV', 'no auxiliary device', `use one of auxiliary:${AUXILIARY[0]}`),
    ]);
  });

  test("on Hyper-V, net_vdev_netvsc leaves the kernel's interfaces alone", async () => {
    // DPDK learns from CPUID which hypervisor it runs on. 2 is RTE_HYPERVISOR_HYPERV.
    const source = file('hyper-v.c', 'int rte_hypervisor_get(void) { return 2; }');
    execFileSync('gcc', ['-shared', '-fPIC', source, '-o', file('hyper-v.so')]);
    const env = { ...process.env };
    env.LD_PRELOAD = `${env.LD_PRELOAD ?? ''} ${file('hyper-v.so')}`;
    if (SANITIZED) env.ASAN_OPTIONS += ':verify_asan_link_order=0';
    const prefix = withBuses('ip link add eth7 type veth peer name far7');
    const { start, added, links } = await add({ devices: ['net_null0'] }, { prefix, env });
    expect(start).toContain('probe device net_vdev_netvsc');
    expect(start + added[0].log).not.toMatch(/eth7|failsafe_vsc/);
    expect([added[0].code, links.sort()]).toEqual([undefined, ['eth7', 'far7', 'lo']]);
  });
});
