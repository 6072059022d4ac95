// dpdk-test-acl times rte_acl_classify alone, over a trace that it has parsed into memory.
import type { Family } from '../inputs/route-set';
import type { Shim } from './compile';
import { launch } from './launch';

const EAL = '--no-huge -m 1024 --no-pci --no-shconf --no-telemetry --force-max-simd-bitwidth=512';

export interface AclJob {
  family: Family;
  cpu: number;
  /** Paths. */
  rules: string;
  trace: string;
}

export interface AclTuning {
  alg: string;
  tracestep: number;
  /** Any limit makes DPDK build fewer and larger tries. */
  maxsize: number;
}

function command({ family, cpu, rules, trace }: AclJob, options: object): string[] {
  const all = { rulesf: rules, tracef: trace, bldcat: 1, ...options };
  return [
    ...['dpdk-test-acl', `--lcores=0@${cpu}`, ...EAL.split(' '), '--'],
    ...Object.entries(all).map(([name, value]) => `--${name}=${value}`),
    ...(family === 6 ? ['--ipv6'] : []),
  ];
}

/** The index of each header's rule, or -1. */
export async function testAclResults(job: AclJob): Promise<number[]> {
  await using child = await launch(command(job, {}));
  const results = (await child.finish()).matchAll(/result: (\d+)/g);
  return Array.from(results, ([, index]) => Number(index) | 0);
}

/** Millions of lookups a second, over `passes` of the trace. */
export async function testAclRate(
  job: AclJob,
  tuning: AclTuning,
  passes: number,
  shims: Shim[] = ['huge_tables'],
): Promise<number> {
  await using child = await launch(command(job, { ...tuning, iter: passes, verbose: 0 }), shims);
  return Number((await child.expect(/([\d.]+) pkt\/sec/))[1]) / 1e6;
}
