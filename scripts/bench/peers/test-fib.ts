// dpdk-test-fib times rte_fib_add alone: parsing the routes and creating the table are left out.
import { writeFileSync } from 'node:fs';
import { scratchPath } from '../harness/paths';
import { hopOf, type Family } from '../inputs/route-set';
import { launch } from './launch';

/** It reports the mean cycles of an add for each tenth of the routes. */
const REPORTS = 10;
const EAL = ['--no-huge', '-m', '4096', '--no-pci', '--no-shconf', '--no-telemetry'];
/** The entry size that node-dpdk picks for the large tables, and more groups than fib6 reserves. */
const SHAPE = { 4: ['-e', '2'], 6: ['-6', '-e', '4', '-g', '2000000'] };

let files = 0;

export function writeFibFile(prefixes: string[]): string {
  const path = scratchPath(`routes-${files++}.fib`);
  // Next hop 0 stands for "no route".
  writeFileSync(path, prefixes.map((prefix) => `${prefix} ${hopOf(prefix) + 1}\n`).join(''));
  return path;
}

export async function testFibCyclesPerAdd(family: Family, file: string): Promise<number> {
  const options = [...SHAPE[family], '-f', file, '-l', '64'];
  await using child = await launch(['dpdk-test-fib', ...EAL, '--', ...options]);
  let cycles = 0;
  for (let i = 0; i < REPORTS; i++) cycles += Number((await child.expect(/FIB add (\d+)/))[1]);
  return cycles / REPORTS;
}
