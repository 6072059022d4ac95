// What is measured after each round, and by how much it may grow. The bounds count on the limits that
// package.json sets on malloc's arenas and V8's young generation. Without them, those two take and
// return tens of megabytes at will, which can hide a leak or look like one.
import { readdirSync, readFileSync } from 'node:fs';
import { getHeapCodeStatistics } from 'node:v8';
import { sum } from '../bench/harness/samples';
import type { DpdkHeap } from './dpdk-heap';
import { measureHeap, type Heap } from './heap';

export const GAUGES = {
  resident: { name: 'resident memory, kB', bound: 8192 },
  heap: { name: 'JavaScript heap without code, kB', bound: 512 },
  external: { name: 'external memory, kB', bound: 64 },
  lcoreHeap: { name: "lasting lcore's JavaScript heap, kB", bound: 256 },
  lcoreExternal: { name: "lasting lcore's external memory, kB", bound: 64 },
  dpdk: { name: "DPDK's heap, kB", bound: 32 },
  descriptors: { name: 'descriptors', bound: 0 },
  threads: { name: 'threads', bound: 0 },
  mappings: { name: 'mappings', bound: 32 },
};

export type Sample = Record<keyof typeof GAUGES, number>;

/**
 * Without files, which the kernel may drop, and the EAL's memory: that has a fixed size, becomes
 * resident wherever a pool once lay, and is measured exactly as DPDK's heap.
 */
function residentKilobytes(): number {
  const status = readFileSync('/proc/self/status', 'latin1');
  const parts = [...status.matchAll(/^(?:RssAnon|VmSwap):\s+(\d+)/gm)];
  return sum(parts.map(([, kilobytes]) => Number(kilobytes)));
}

/**
 * V8 goes on compiling for many minutes, as rarer paths become hot. An lcore's code does count,
 * since each update makes more.
 */
function compiledBytes(): number {
  const code = getHeapCodeStatistics();
  return code.code_and_metadata_size + code.bytecode_and_metadata_size;
}

export async function takeSample(lcore: Heap, dpdk: DpdkHeap): Promise<Sample> {
  const main = await measureHeap();
  return {
    dpdk: (await dpdk.allocatedBytes()) / 1024,
    resident: residentKilobytes(),
    heap: (main.heapUsed - compiledBytes()) / 1024,
    external: main.external / 1024,
    lcoreHeap: lcore.heapUsed / 1024,
    lcoreExternal: lcore.external / 1024,
    descriptors: readdirSync('/proc/self/fd').length,
    threads: readdirSync('/proc/self/task').length,
    mappings: readFileSync('/proc/self/maps', 'latin1').trimEnd().split('\n').length,
  };
}
