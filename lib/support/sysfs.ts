import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';

/** A kernel attribute, or undefined where this system does not have it. */
export function readAttribute(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}

export function listFolder(path: string): string[] {
  try {
    return readdirSync(path).sort();
  } catch {
    return [];
  }
}

/** The last part of a link's target, such as the name of a device's driver. */
export function readLinkName(path: string): string | undefined {
  try {
    return basename(readlinkSync(path));
  } catch {
    return undefined;
  }
}

/** A line of /proc/self/status. `root`, here and elsewhere, is a folder that stands for `/`. */
export function processStatus(field: string, root = ''): string | undefined {
  const status = readAttribute(`${root}/proc/self/status`) ?? '';
  return new RegExp(`^${field}:\\s*(\\S+)`, 'm').exec(status)?.[1];
}

export const userId = (): number => process.geteuid?.() ?? 0;

const CAPABILITIES = { CAP_NET_ADMIN: 12, CAP_NET_RAW: 13, CAP_IPC_LOCK: 14, CAP_SYS_RAWIO: 17 };

export function hasCapability(name: keyof typeof CAPABILITIES, root = ''): boolean {
  const low = parseInt(processStatus('CapEff', root)?.slice(-7) ?? '', 16);
  return (low & (1 << CAPABILITIES[name])) !== 0;
}
