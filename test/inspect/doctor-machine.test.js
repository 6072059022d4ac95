// What doctor() makes of machines that the tests lay out as folders.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { doctor } = require('node-dpdk');
const { expectMisuse } = require('../support/eal');
const { useScratch } = require('../support/files');
const { MachineTree } = require('./machine-tree');

const file = useScratch();
let serial = 0;
const machine = () => new MachineTree(file(`machine${serial++}`));

/** The findings by subject, or for a NIC by address, with commands as root would see them. */
async function examine({ root }) {
  const { ok, findings } = await doctor({ root });
  for (const { status, remedy } of findings) expect(Boolean(remedy)).toBe(status !== 'ok');
  const entries = findings.map((finding) => [
    finding.device ?? finding.subject,
    { ...finding, commands: finding.commands.map((line) => line.replace('sudo ', '')) },
  ]);
  return { ok, ...Object.fromEntries(entries) };
}

const has = expect.stringContaining;
const ok = (text) => ({ status: 'ok', summary: has(text), commands: [] });
const lacks = (text, commands) => ({
  status: 'warning',
  summary: has(text),
  ...(commands && { commands }),
});
const status = (cpus, capabilities) => `CapEff:\t${capabilities}\nCpus_allowed_list:\t${cpus}`;
const limits = (bytes) => `Max locked memory         ${bytes}              ${bytes}    bytes`;
const NR_HUGEPAGES = '/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages';
const nodePages = (node) => `/sys/devices/system/node/node${node}/hugepages/hugepages-2048kB`;

test('a server that is set up has nothing to mend', async () => {
  const found = await examine(
    machine()
      .hugepages(2048, 512, 500, 100)
      .hugepages(1048576, 2)
      .device('0000:03:00.0', { driver: 'vfio-pci', group: 7 })
      .device('0000:00:1c.0', { kind: '0x060400', driver: 'pcieport', group: 7 })
      .device('0000:04:00.0', { id: '15b3:1017', driver: 'mlx5_core', group: 8 })
      .files({
        'proc/self/status': status('0-1', '000001ffffffffff'),
        'proc/self/limits': limits(65536),
        'proc/cpuinfo': 'flags\t\t: sse4_2 avx2 avx512f avx512bw avx512dq avx512vl gfni',
        'sys/devices/system/cpu/online': '0-7',
        'sys/devices/system/cpu/isolated': '2-7',
        'dev/net/tun': '',
        'dev/vfio/vfio': '',
        'dev/vfio/7': '',
      }),
  );
  expect(Object.values(found).filter((each) => each.remedy)).toEqual([]);
  expect(found).toMatchObject({
    cpus: ok('allowed 0-1; cpuset 0-7; online 0-7; isolated 2-7'),
    vectors: { summary: 'SSE4.2, AVX2, AVX-512' },
    hugepages: ok('2848 MB free: 400 of 512 pages of 2 MB, 2 of 2 pages of 1024 MB'),
    memlock: ok('unlimited'),
    iommu: ok('groups: 2'),
    '0000:03:00.0': ok('[8086:10fb] on vfio-pci: ready for net_ixgbe'),
    '0000:04:00.0': ok('shares it with the kernel'),
  });
  expect(found).not.toHaveProperty(['0000:00:1c.0']);
});

test('a machine with nothing set up can still run virtual ports', async () => {
  const tree = machine()
    .hugepages(2048, 0)
    .hugepages(1048576, 0)
    .files({ 'proc/self/status': status('0-3', '0'), 'proc/self/limits': limits(8 << 20) });
  expect(await examine(tree)).toMatchObject({
    ok: true,
    hugepages: lacks('none reserved', [`echo 512 | tee ${NR_HUGEPAGES}`]),
    memlock: lacks('8 MB', ['prlimit --memlock=unlimited --pid $$']),
    privileges: lacks('CAP_NET_ADMIN'),
    tap: lacks('no /dev/net/tun', ['modprobe tun']),
    iommu: { ...lacks('none'), caution: has('all memory') },
    vfio: lacks('not loaded', ['modprobe vfio-pci']),
    nic: ok('none'),
  });
});

test.each([
  [
    'hugepages that others hold are added to',
    (tree) => tree.hugepages(2048, 2000, 10),
    { hugepages: lacks('20 MB free', [`echo 2512 | tee ${NR_HUGEPAGES}`]) },
  ],
  [
    'a NIC whose NUMA node has no hugepages',
    (tree) =>
      tree
        .hugepages(2048, 512)
        .device('0000:03:00.0', { driver: 'vfio-pci', group: 1 })
        .device('0000:81:00.0', { driver: 'vfio-pci', group: 2 })
        .files({
          'dev/vfio/1': '',
          'dev/vfio/2': '',
          'sys/bus/pci/devices/0000:03:00.0/numa_node': 0,
          'sys/bus/pci/devices/0000:81:00.0/numa_node': 1,
          [`${nodePages(0)}/free_hugepages`]: 512,
          [`${nodePages(1)}/free_hugepages`]: 0,
        }),
    {
      '0000:03:00.0': ok('ready'),
      '0000:81:00.0': lacks('NUMA node 1', [`echo 512 | tee ${nodePages(1)}/nr_hugepages`]),
    },
  ],
  [
    'an Intel IOMMU that is off',
    (tree) => tree.files({ 'sys/firmware/acpi/tables/DMAR': '' }),
    { iommu: lacks('off', [has('intel_iommu=on'), 'update-grub']) },
  ],
  [
    'an AMD IOMMU that is off',
    (tree) => tree.files({ 'sys/firmware/acpi/tables/IVRS': '' }),
    { iommu: { ...lacks('off'), remedy: has('amd_iommu') } },
  ],
  [
    'no IOMMU, and a VFIO that can do without',
    (tree) => tree.files({ 'sys/module/vfio/parameters/enable_unsafe_noiommu_mode': 'N' }),
    { iommu: lacks('none', [has('enable_unsafe_noiommu_mode')]) },
  ],
  [
    'no IOMMU, and a VFIO that cannot',
    (tree) => tree.folder('sys/module/vfio').device('0000:03:00.0', { driver: 'ixgbe' }),
    {
      iommu: lacks('none', ['modprobe uio_pci_generic']),
      '0000:03:00.0': lacks('not bound', expect.arrayContaining([has('--bind=uio_pci_generic')])),
    },
  ],
  [
    'VFIO without an IOMMU',
    (tree) =>
      tree.device('0000:03:00.0', { driver: 'vfio-pci', group: 0 }).files({
        'sys/kernel/iommu_groups/0/name': 'vfio-noiommu',
        'sys/module/vfio/parameters/enable_unsafe_noiommu_mode': 'Y',
        'dev/vfio/noiommu-0': '',
      }),
    { iommu: lacks('does without', []), '0000:03:00.0': ok('ready') },
  ],
  [
    'a container that was given no devices',
    (tree) =>
      tree.device('0000:03:00.0', { driver: 'vfio-pci', group: 1 }).folder('sys/class/misc/tun'),
    {
      tap: lacks('no /dev/net/tun', ['mkdir -p /dev/net', 'mknod -m 666 /dev/net/tun c 10 200']),
      vfio: lacks('no /dev/vfio/vfio'),
      '0000:03:00.0': lacks('no file in /dev/vfio'),
    },
  ],
  [
    'an affinity of one CPU',
    (tree) =>
      tree.files({ 'proc/self/status': status('2', '0'), 'sys/devices/system/cpu/online': '0-3' }),
    { cpus: lacks('one CPU', ['taskset -cp 0-3 $$']) },
  ],
  [
    'a cpuset of one CPU',
    (tree) =>
      tree.files({
        'proc/self/status': status('2', '0'),
        'proc/self/cgroup': '0::/box/app',
        'sys/fs/cgroup/box/cpuset.cpus.effective': '2',
        'sys/devices/system/cpu/online': '0-3',
      }),
    { cpus: { ...lacks('cpuset 2;', []), remedy: has('container') } },
  ],
  [
    'a CPU quota',
    (tree) =>
      tree.files({
        'proc/self/status': status('0-3', '0'),
        'proc/self/cgroup': '0::/box/app',
        'sys/fs/cgroup/box/app/cpu.max': 'max 100000',
        'sys/fs/cgroup/box/cpu.max': '50000 100000',
      }),
    { cpus: lacks('quota of 0.5') },
  ],
  [
    'a CPU that DPDK cannot run on',
    (tree) => tree.files({ 'proc/cpuinfo': 'flags\t\t: sse2 hypervisor' }),
    { ok: false, vectors: { status: 'error', remedy: has('-cpu host') } },
  ],
])('%s', async (_, lay, expected) => {
  expect(await examine(lay(machine()))).toMatchObject(expected);
});

test('each NIC is judged by its binding, and one that is in use comes with a caution', async () => {
  const tree = machine()
    .device('0000:01:00.0', { driver: 'ixgbe', group: 1, interfaces: { 'net/spare': false } })
    .device('0000:02:00.0', { driver: 'ixgbe', group: 2, interfaces: { 'net/member': true } })
    .link('sys/bus/pci/devices/0000:02:00.0/net/member/upper_bond0', 'sys/class/net/bond0')
    .device('0000:03:00.0', {
      id: '1af4:1041',
      driver: 'virtio-pci',
      interfaces: { 'virtio0/net/eth0': true },
    })
    .device('0000:04:00.0', { driver: 'ixgbe', group: 4 })
    .folder('sys/bus/pci/devices/0000:04:00.0/net')
    .device('0000:05:00.0', { driver: 'vfio-pci', group: 5 })
    .device('0000:05:00.1', { driver: 'ixgbe', group: 5 })
    .device('0000:06:00.0', { id: '8086:2723', kind: '0x028000', driver: 'iwlwifi' })
    .device('0000:07:00.0', { group: 7 })
    .files({
      'proc/net/route': 'eth0\t00000000\t0102000A\t0003\t0\t0\t0\t00000000\t0\t0\t0',
      'proc/net/ipv6_route': `${'0'.repeat(32)} 00 ${'0'.repeat(32)} 00 fe80 400 1 0 3    bond0`,
    });
  const found = await examine(tree);
  const bind = (address) => `dpdk-devbind.py --bind=vfio-pci ${address}`;
  expect(found).toMatchObject({
    ok: true,
    '0000:01:00.0': lacks('on ixgbe as spare: not bound for net_ixgbe'),
    '0000:02:00.0': { caution: has('member is up and carries bond0 and has the default route') },
    '0000:03:00.0': { caution: has('eth0 is up and has the default'), remedy: has('IOMMU first') },
    '0000:04:00.0': { caution: has('another network namespace') },
    '0000:05:00.0': lacks('group also has 0000:05:00.1 (ixgbe)', []),
    '0000:06:00.0': lacks("none of DPDK's installed drivers", []),
    '0000:07:00.0': lacks('on no driver', expect.arrayContaining([bind('0000:07:00.0')])),
  });
  expect(found['0000:01:00.0']).not.toHaveProperty('caution');
  expect(found['0000:03:00.0'].commands.slice(-2)).toEqual([
    'ip link set dev eth0 down',
    bind('0000:03:00.0'),
  ]);
});

test('a shell reads an odd interface name in a command as one unchanged word', async () => {
  const names = ["a'b", '$(id);`id`', '"\\*', '\x1b[2J\x9b', '!é#'];
  const interfaces = Object.fromEntries(names.map((name) => [`net/${name}`, true]));
  const found = await examine(machine().device('0000:01:00.0', { driver: 'ixgbe', interfaces }));
  const lines = found['0000:01:00.0'].commands.filter((line) => line.startsWith('ip '));
  expect(lines.join()).not.toMatch(/\p{Cc}/u);
  const script = ['ip() { printf "%s %s\\n" $# "$4"; }', ...lines].join('\n');
  const read = execFileSync('sh', ['-c', script], { encoding: 'utf8' }).trimEnd().split('\n');
  expect(read.sort()).toEqual(names.map((name) => `5 ${name}`).sort());
});

test('garbage in the files fails nothing', async () => {
  const tree = machine()
    .hugepages(2048, 4)
    .device('0000:01:00.0', { driver: 'vfio-pci', group: 1, interfaces: { 'net/x': true } })
    .files({ 'proc/self/status': '', 'proc/self/cgroup': '', 'proc/net/route': '' });
  for (const entry of fs.readdirSync(tree.root, { recursive: true, withFileTypes: true })) {
    if (entry.isFile() && entry.name !== 'class')
      fs.writeFileSync(`${entry.parentPath}/${entry.name}`, 'CapEff: z\n0::/../..\n\xff');
  }
  expect(await examine(tree)).toMatchObject({ ok: true, '0000:01:00.0': { status: 'warning' } });
});

test.each([
  [{ root: '/no/such/folder' }, /root must be a folder that holds sys/],
  [{ root: 1 }, /root must be a string/],
  [{ json: true }, /unknown key 'json'/],
])('refuses %j', (options, message) => expectMisuse(() => doctor(options), message));
