import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import * as check from '../support/check';
import type { Finding } from './doctor/finding';
import { hugepages, memlock } from './doctor/memory';
import { nicFindings } from './doctor/nics';
import { privileges, tap } from './doctor/privileges';
import { cpus, vectors } from './doctor/processor';
import { examineSoftware } from './doctor/software';
import { iommu, vfio } from './doctor/vfio';

/** Options of `doctor`. */
export interface DoctorOptions {
  /** A folder to read `sys`, `proc` and `dev` from, such as a host's mounted in a container. */
  root?: string;
}

/** What `doctor` found. */
export interface DoctorReport {
  /** Whether node-dpdk can run here, if only on virtual ports: no finding is an error. */
  ok: boolean;
  /** One for each subject, and one for each NIC. */
  findings: Finding[];
}

function checkRoot(value: unknown): string {
  const root = resolve(check.string('root', value));
  if (existsSync(`${root}/sys`)) return root;
  throw check.outOfRange('root', 'a folder that holds sys, proc and dev', value);
}

/** Says what this machine lacks and how to mend it. It only reads, and needs no working addon. */
export async function doctor(options: DoctorOptions = {}): Promise<DoctorReport> {
  const given = check.options('options', options, ['root']);
  const root = given.root === undefined ? '' : checkRoot(given.root);
  const software = await examineSoftware();
  const findings = [
    ...software.findings,
    ...[cpus, vectors, hugepages, memlock, privileges, tap, iommu, vfio].map((look) => look(root)),
    ...(await nicFindings(root, software.driverFiles)),
  ];
  return { ok: findings.every(({ status }) => status !== 'error'), findings };
}
