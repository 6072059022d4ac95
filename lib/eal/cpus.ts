import { native } from '../support/addon';
import * as check from '../support/check';
import { listFolder, readAttribute } from '../support/sysfs';

export const MAX_CPU = 1023;
export const MAX_LCORES = 128;

/** The CPUs in this process's affinity mask. */
export function allowedCpus(): number[] {
  return [...native().allowedCpus()];
}

/** Reads a list such as `0,2-4`, keeping its order. Returns undefined when it is not one. */
export function parseCpuList(text: string): number[] | undefined {
  const numbers = new Set<number>();
  for (const part of text.split(',')) {
    const range = /^\s*(\d+)\s*(?:-\s*(\d+)\s*)?$/.exec(part);
    if (!range) return undefined;
    const ends = [Number(range[1]), Number(range[2] ?? range[1])];
    if (Math.max(...ends) > MAX_CPU) return undefined;
    for (let n = Math.min(...ends); n <= Math.max(...ends); n++) numbers.add(n);
  }
  return [...numbers];
}

export function checkCpu(name: string, value: unknown): number {
  // Isolated CPUs are left out of every default mask, precisely so that they can be pinned to.
  const isolated = parseCpuList(readAttribute('/sys/devices/system/cpu/isolated') ?? '') ?? [];
  const usable = [...allowedCpus(), ...isolated];
  if (usable.includes(value as number)) return value as number;
  const make = typeof value === 'number' ? check.outOfRange : check.wrongType;
  throw make(name, `a CPU in this process's cpuset (choose from ${usable.join(',')})`, value);
}

export function socketOf(cpu: number): number {
  const node = listFolder(`/sys/devices/system/cpu/cpu${cpu}`).find((n) => /^node\d+$/.test(n));
  return node ? Number(node.slice('node'.length)) : 0;
}
