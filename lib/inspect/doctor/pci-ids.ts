// Which of DPDK's drivers takes a PCI device. Each library lists its ids as JSON, for dpdk-pmdinfo.
import { readFile } from 'node:fs/promises';

const MARK = 'PMD_INFO_STRING= ';
const ANY = 0xffff;

export interface DriverInfo {
  name: string;
  /** Vendor, device, and the same two of the subsystem. */
  pci_ids?: number[][];
}

async function infoIn(file: string): Promise<DriverInfo[]> {
  const bytes = await readFile(file);
  const all: DriverInfo[] = [];
  for (let at = bytes.indexOf(MARK); at >= 0; at = bytes.indexOf(MARK, at + 1)) {
    const text = bytes.toString('utf8', at + MARK.length, bytes.indexOf(0, at));
    all.push(JSON.parse(text) as DriverInfo);
  }
  return all;
}

export async function readDriverInfo(files: string[]): Promise<DriverInfo[]> {
  return (await Promise.all(files.map((file) => infoIn(file).catch(() => [])))).flat();
}

export function driverFor(drivers: DriverInfo[], ids: number[]): string | undefined {
  const matches = (wanted: number[]): boolean =>
    wanted.every((id, n) => id === ANY || id === ids[n]);
  return drivers.find((driver) => driver.pci_ids?.some(matches))?.name;
}
