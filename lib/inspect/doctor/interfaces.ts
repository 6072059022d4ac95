// The kernel's interfaces on a PCI device, and what would be lost with them.
import { existsSync } from 'node:fs';
import { listFolder, readAttribute } from '../../support/sysfs';

const IFF_UP = 1;

export interface KernelInterfaces {
  names: string[];
  up: string[];
  /** Such as `'eth0 is up and has the default route'`. */
  uses: string[];
}

function rows(path: string): string[][] {
  return (readAttribute(path) ?? '').split('\n').map((line) => line.split(/[ \t]+/));
}

function defaultRouteInterfaces(root: string): (string | undefined)[] {
  const ipv4 = rows(`${root}/proc/net/route`).filter((row) => row[7] === '00000000');
  const ipv6 = rows(`${root}/proc/net/ipv6_route`).filter((row) => row[1] === '00');
  return [...ipv4.map((row) => row[0]), ...ipv6.map((row) => row[9])];
}

export function kernelInterfaces(root: string, device: string): KernelInterfaces {
  // A virtio NIC has a bus of its own between the device and the interface.
  const buses = listFolder(device).filter((name) => /^virtio\d+$/.test(name));
  const folders = [device, ...buses.map((bus) => `${device}/${bus}`)]
    .map((parent) => `${parent}/net`)
    .filter(existsSync);
  const routed = defaultRouteInterfaces(root);
  const found: KernelInterfaces = { names: [], up: [], uses: [] };
  for (const folder of folders) {
    const names = listFolder(folder);
    if (names.length === 0) found.uses.push('its interface is in another network namespace');
    for (const name of names) {
      const up = (Number(readAttribute(`${folder}/${name}/flags`)) & IFF_UP) !== 0;
      // Bridges, bonds and VLANs.
      const uppers = listFolder(`${folder}/${name}`).flatMap(
        (f) => /^upper_(.*)/s.exec(f)?.[1] ?? [],
      );
      const uses = [
        up && 'is up',
        uppers.length > 0 && `carries ${uppers.join(', ')}`,
        [name, ...uppers].some((each) => routed.includes(each)) && 'has the default route',
      ].filter(Boolean);
      found.names.push(name);
      if (up) found.up.push(name);
      if (uses.length > 0) found.uses.push(`${name} ${uses.join(' and ')}`);
    }
  }
  return found;
}
