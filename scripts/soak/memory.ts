// What is measured after each round, and by how much it may grow.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { measureHeap, type Heap } from './heap';

export const GAUGES = {
  resident: { name: 'resident memory, kB', bound: 4096 },
  heap: { name: 'JavaScript heap, kB', bound: 256 },
  external: { name: 'external memory, kB', bound: 64 },
  lcoreHeap: { name: "lasting lcore's JavaScript heap, kB", bound: 256 },
  lcoreExternal: { name: "lasting lcore's external memory, kB", bound: 64 },
  dpdk: { name: "DPDK's heap, kB", bound: 16 },
  descriptors: { name: 'descriptors', bound: 0 },
  threads: { name: 'threads', bound: 0 },
  mappings: { name: 'mappings', bound: 16 },
};

export type Sample = Record<keyof typeof GAUGES, number>;

/** Where scripts/setup.sh puts a tool that it does not install. */
const TOOLS = join(__dirname, '../../../.cache');

/** Through DPDK's client, as Node has no socket of the kind that telemetry uses. */
async function dpdkHeapBytes(): Promise<number> {
  const env = { ...process.env, PATH: `${process.env.PATH}:${TOOLS}` };
  const asking = promisify(execFile)('dpdk-telemetry.py', ['-f', 'node-dpdk'], { env });
  asking.child.stdin?.end('/eal/heap_info,0\n');
  const { stdout } = await asking;
  const bytes = /"Alloc_size": (\d+)/.exec(stdout)?.[1];
  if (bytes === undefined) throw new Error(`DPDK's telemetry did not give its heap: ${stdout}`);
  return Number(bytes);
}

export async function takeSample(lcore: Heap): Promise<Sample> {
  const main = await measureHeap();
  return {
    resident: process.memoryUsage.rss() / 1024,
    heap: main.heapUsed / 1024,
    external: main.external / 1024,
    lcoreHeap: lcore.heapUsed / 1024,
    lcoreExternal: lcore.external / 1024,
    descriptors: readdirSync('/proc/self/fd').length,
    threads: readdirSync('/proc/self/task').length,
    mappings: readFileSync('/proc/self/maps', 'latin1').trimEnd().split('\n').length,
    // Last, as asking takes a thread and descriptors.
    dpdk: (await dpdkHeapBytes()) / 1024,
  };
}
