// Folders laid out like Linux's /sys, /proc and /dev, after its Documentation/ABI.
const fs = require('node:fs');
const path = require('node:path');

const HUGEPAGES = 'sys/kernel/mm/hugepages';

class MachineTree {
  constructor(root) {
    this.root = root;
    fs.mkdirSync(`${root}/sys`, { recursive: true });
  }

  #place(name) {
    const file = path.join(this.root, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    return file;
  }

  files(contents) {
    for (const [name, text] of Object.entries(contents))
      fs.writeFileSync(this.#place(name), `${text}\n`);
    return this;
  }

  folder(name) {
    fs.mkdirSync(this.#place(name), { recursive: true });
    return this;
  }

  link(name, target) {
    this.folder(target);
    fs.symlinkSync(path.join(this.root, target), this.#place(name));
    return this;
  }

  hugepages(kilobytes, total, free = total, reserved = 0) {
    const pool = `${HUGEPAGES}/hugepages-${kilobytes}kB`;
    return this.files({
      [`${pool}/nr_hugepages`]: total,
      [`${pool}/free_hugepages`]: free,
      [`${pool}/resv_hugepages`]: reserved,
    });
  }

  /** `interfaces` maps a path below the device, such as `net/eth0`, to whether it is up. */
  device(address, { id = '8086:10fb', kind = '0x020000', driver, group, interfaces = {} } = {}) {
    const at = `sys/bus/pci/devices/${address}`;
    const [vendor, device] = id.split(':');
    this.files({
      [`${at}/class`]: kind,
      [`${at}/vendor`]: `0x${vendor}`,
      [`${at}/device`]: `0x${device}`,
    });
    if (driver) this.link(`${at}/driver`, `sys/bus/pci/drivers/${driver}`);
    if (group !== undefined) {
      this.link(`${at}/iommu_group`, `sys/kernel/iommu_groups/${group}`);
      this.link(`sys/kernel/iommu_groups/${group}/devices/${address}`, at);
    }
    for (const [name, up] of Object.entries(interfaces))
      this.files({ [`${at}/${name}/flags`]: up ? '0x1003' : '0x1002' });
    return this;
  }
}

module.exports = { MachineTree };
