// The rows of NICs in the table of drivers.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { plainDevice } = require('../../dist/ethdev/device');
const { withoutInterrupts } = require('../../dist/ethdev/drivers/ena');
const { dpdkFrom } = require('../../dist/ethdev/drivers/driver');
const { NICS } = require('../../dist/ethdev/drivers/nics');
const { probe } = require('../../dist/ethdev/probe');
const { nicFindings } = require('../../dist/inspect/doctor/nics');
const { takeAllFrames } = require('../../out/examples/support/ports');
const { MachineTree } = require('../inspect/machine-tree');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');
const { useScratch } = require('../support/files');
const { hex, numbered } = require('../support/frames');
const { describeStrict, nic } = require('../support/strict');

const file = useScratch();

/** The texts in the installed library of a driver. */
function textsOf(name) {
  const folder = execFileSync('pkg-config', ['--variable=libdir', 'libdpdk']).toString().trim();
  const family = /e1000|ixgbe|ice|mlx5/.exec(name)?.[0] ?? name.slice('net_'.length);
  const libraries = [
    `net_${family}`,
    'ethdev',
    ...(family === 'mlx5' ? ['common_mlx5', 'eal'] : []),
  ];
  return libraries.map((each) => fs.readFileSync(`${folder}/librte_${each}.so`, 'latin1')).join();
}

test.each(NICS)(
  "$name and its arguments are in the installed driver's library",
  ({ name, keys }) => {
    const exists = (key) => {
      try {
        keys[key](key, '1');
        return true;
      } catch {
        return false;
      }
    };
    const texts = textsOf(name);
    const missing = [name, ...Object.keys(keys).filter(exists)].filter(
      (text) => !texts.includes(`${text}\0`),
    );
    expect(missing).toEqual([]);
  },
);

describe('an ENA with no IOMMU', () => {
  const ADDRESS = '0000:00:06.0';
  function machine(name, driver, id = '1d0f:ec20') {
    new MachineTree(file(name)).folder('sys/module/vfio').device(ADDRESS, { id, driver });
    return [file(name), `${file(name)}/sys/bus/pci/devices/${ADDRESS}`];
  }

  test('polls under uio_pci_generic, or is refused where it cannot', async () => {
    expect(withoutInterrupts(machine('intel', 'uio_pci_generic', '8086:10fb')[1], '')).toBe('');
    const [, folder] = machine('bound', 'uio_pci_generic');
    if (!dpdkFrom(24.03))
      return expectDpdkError(() => withoutInterrupts(folder, ''), 'ENOTSUP', /igb_uio/);
    expect(withoutInterrupts(folder, '')).toBe(',control_path_poll_interval=1000');
    const own = ',control_path_poll_interval=5';
    expect(withoutInterrupts(folder, own)).toBe(own);
  });

  test('gets advice from the doctor that works for it', async () => {
    const [finding] = await nicFindings(machine('unbound', 'ena')[0], []);
    const commands = finding.commands.join('\n');
    expect(commands.includes('uio_pci_generic')).toBe(dpdkFrom(24.03));
    expect(commands.includes('igb_uio')).toBe(!dpdkFrom(24.03));
  });
});

describeStrict("a NIC's row", () => {
  const dpdk = useEal();

  test('refuses an argument that the driver took and the row lacks, and leaves no port', async () => {
    const eal = await dpdk.init();
    const device = {
      ...plainDevice('net_strict_i40e', 'net_strict_i40e,queues=2'),
      physical: true,
    };
    await expectMisuse(() => probe(device), /unknown argument 'queues'; known: .*queue-num-per-vf/);
    expect(eal.ports).toEqual([]);
    const [port] = await probe({ ...device, devargs: device.name });
    expect(port.info).toMatchObject({ driver: 'net_i40e', checked: true });
  });

  test("pads a frame to the 17 bytes that Intel's need", async () => {
    const [port] = await dpdk.ports(['net_strict_i40e']);
    const header = numbered(1)[0].subarray(0, 14);
    port.send([header]);
    expect(hex(nic(port).sent())).toEqual(hex([Buffer.concat([header, Buffer.alloc(3)])]));
  });

  test.each(['ena', 'gve'])('the examples go on without promiscuous mode on %s', async (model) => {
    const [port] = await dpdk.ports([`net_strict_${model}`]);
    await expectDpdkError(() => port.setPromiscuous(true), 'ENOTSUP', /no promiscuous mode/);
    const warn = jest.spyOn(console, 'error').mockImplementation(() => {});
    takeAllFrames(port);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/no promiscuous mode/)]]);
    warn.mockRestore();
  });
});
