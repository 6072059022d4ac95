import { posix } from 'node:path';
import { parseCpuList } from '../../eal/cpus';
import { processStatus, readAttribute } from '../../support/sysfs';
import { error, fine, warning, type Finding } from './finding';
import { command } from './shell';

/** Each with the flags of /proc/cpuinfo that it needs. */
const VECTOR_PATHS = {
  'SSE4.2': ['sse4_2'],
  AVX2: ['avx2'],
  'AVX-512': ['avx512f', 'avx512bw', 'avx512dq', 'avx512vl'],
  GFNI: ['gfni', 'avx512bw', 'avx512dq', 'avx512vl', 'avx512vbmi'],
};

/** A file of the process's cgroup (version 2) and of those above it, the nearest first. */
function cgroupValues(root: string, file: string): string[] {
  const own = /^0::(\/.*)$/m.exec(readAttribute(`${root}/proc/self/cgroup`) ?? '')?.[1] ?? '/';
  const values: string[] = [];
  for (let group = posix.normalize(own); ; group = posix.dirname(group)) {
    const value = readAttribute(`${root}/sys/fs/cgroup${group}/${file}`);
    if (value) values.push(value);
    if (group === '/') return values;
  }
}

/** In CPUs. */
function quota(root: string): number {
  const shares = cgroupValues(root, 'cpu.max').map((text) => {
    const [time, period] = text.split(' ');
    return Number(time) / Number(period) || Infinity;
  });
  return Math.min(...shares);
}

export function cpus(root: string): Finding {
  const online = readAttribute(`${root}/sys/devices/system/cpu/online`) ?? '';
  const isolated = readAttribute(`${root}/sys/devices/system/cpu/isolated`) ?? '';
  const allowed = processStatus('Cpus_allowed_list', root) ?? online;
  const cpuset = cgroupValues(root, 'cpuset.cpus.effective')[0] ?? online;
  const inCpuset = parseCpuList(cpuset);
  // An affinity mask may name CPUs that are offline.
  const count = parseCpuList([allowed, isolated].filter(Boolean).join())?.filter(
    (cpu) => inCpuset?.includes(cpu) ?? true,
  ).length;
  const summary = Object.entries({ allowed, cpuset, online, isolated })
    .flatMap(([name, list]) => (list ? `${name} ${list}` : []))
    .join('; ');

  if (count === 1) {
    const shared = `${summary}. With one CPU, an lcore and the event loop take turns`;
    if ((inCpuset?.length ?? 0) > 1) {
      const commands = [`${command('taskset', '-cp', cpuset)} $$`];
      return warning('cpus', shared, { remedy: "widen this shell's affinity", commands });
    }
    const owner = cpuset === online ? 'the machine' : 'the container or service';
    return warning('cpus', shared, { remedy: `give ${owner} a second CPU` });
  }
  const share = quota(root);
  if (share < Math.min(count ?? 2, 2)) {
    const limit = `A quota of ${Number(share.toFixed(2))} CPUs can pause a busy lcore`;
    return warning('cpus', `${summary}. ${limit}`, {
      remedy: "lift the quota (Docker's --cpus, systemd's CPUQuota), and limit by cpuset instead",
    });
  }
  return fine('cpus', summary || 'unknown, as /proc and /sys cannot be read');
}

export function vectors(root: string): Finding {
  const flags = /^flags\s*:(.*)$/m.exec(readAttribute(`${root}/proc/cpuinfo`) ?? '')?.[1];
  if (flags === undefined) return fine('vectors', 'unknown, as /proc/cpuinfo has no x86 flags');
  const present = new Set(flags.split(' '));
  const paths = Object.entries(VECTOR_PATHS)
    .filter(([, needs]) => needs.every((flag) => present.has(flag)))
    .map(([name]) => name);
  const remedy = present.has('hypervisor')
    ? "give the virtual machine its host's CPU model (QEMU's -cpu host)"
    : 'use a newer CPU';
  if (!paths.includes('SSE4.2')) return error('vectors', 'DPDK needs SSE4.2', { remedy });
  if (paths.includes('AVX2')) return fine('vectors', paths.join(', '));
  return warning('vectors', 'SSE4.2 only. Drivers and rte_acl are faster with AVX2', { remedy });
}
