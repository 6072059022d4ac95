// The EAL's lcore options. They start no threads here; they say where a graph's lcores may go.
import * as check from '../support/check';
import { splitList } from '../support/split';
import { allowedCpus, checkCpu, MAX_LCORES, parseCpuList, socketOf } from './cpus';

/** An lcore as `-l`, `-c` or `--lcores` declares it. */
export interface EalLcore {
  /** DPDK's lcore id. */
  readonly id: number;
  /** The CPUs that it may run on. */
  readonly cpus: readonly number[];
  /** The NUMA node of its first CPU. */
  readonly socket: number;
  /** Whether a C program would run its main thread here. */
  readonly main: boolean;
}

/** CPUs by lcore id. */
export type LcoreMap = Map<number, number[]>;

const oneEach = (cpus: number[]): LcoreMap => new Map(cpus.map((cpu) => [cpu, [cpu]]));

export function parseCoreList(name: string, text: string): LcoreMap {
  const cpus = parseCpuList(text);
  if (!cpus) throw check.outOfRange(name, 'a list of CPUs such as 0,2-3', text);
  return oneEach(cpus);
}

export function parseCoreMask(name: string, text: string): LcoreMap {
  const digits = /^\s*(?:0x)?([0-9a-f]{1,256})\s*$/i.exec(text)?.[1];
  const bits = [...BigInt(`0x${digits ?? '0'}`).toString(2)].reverse();
  const cpus = bits.flatMap((bit, cpu) => (bit === '1' ? [cpu] : []));
  if (cpus.length === 0) throw check.outOfRange(name, 'a hexadecimal mask of CPUs', text);
  return oneEach(cpus);
}

/** Reads `lcores[@cpus][,...]`. Without `@`, a group in brackets shares all its CPUs. */
export function parseLcoreMap(name: string, text: string): LcoreMap {
  const map: LcoreMap = new Map();
  const parseSet = (set: string): number[] => {
    const numbers = parseCpuList(set.replace(/^\s*\((.*)\)\s*$/, '$1'));
    if (!numbers) throw check.outOfRange(name, 'a map such as 0,1@2,(2-3)@(4,5)', text);
    return numbers;
  };
  for (const entry of splitList(text, '(', ')')) {
    const [ids = '', ...after] = entry.split('@');
    const shared = after.length > 0 ? after.join('@') : ids.includes('(') ? ids : undefined;
    const cpus = shared === undefined ? undefined : parseSet(shared);
    for (const id of parseSet(ids)) map.set(id, cpus ?? [id]);
  }
  return map;
}

export function resolveLcores(declared: LcoreMap | undefined, main?: number): EalLcore[] {
  const map = declared ?? oneEach(allowedCpus());
  if (declared && map.size > MAX_LCORES) {
    throw check.outOfRange('the number of lcores', `at most ${MAX_LCORES}`, map.size);
  }
  const ids = [...map.keys()].sort((a, b) => a - b);
  const mainId = check.oneOf('--main-lcore', main ?? ids[0], ids);
  return ids.map((id) => {
    const cpus = Object.freeze((map.get(id) ?? []).map((cpu) => checkCpu(`lcore ${id}`, cpu)));
    return Object.freeze({ id, cpus, socket: socketOf(cpus[0] ?? 0), main: id === mainId });
  });
}
