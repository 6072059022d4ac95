/** The things that `doctor` looks at. */
export type FindingSubject =
  | 'addon'
  | 'dpdk'
  | 'drivers'
  | 'cpus'
  | 'vectors'
  | 'hugepages'
  | 'memlock'
  | 'privileges'
  | 'tap'
  | 'iommu'
  | 'vfio'
  | 'nic';

/** What `doctor` says of one subject. */
export interface Finding {
  /** What it is about. */
  subject: FindingSubject;
  /** The PCI address, in a finding about one NIC. */
  device?: string;
  /** With an `'error'` node-dpdk cannot run at all. A `'warning'` rules out only some uses. */
  status: 'ok' | 'warning' | 'error';
  /** What was found, in one line. */
  summary: string;
  /** What to do. Every warning and error has one. */
  remedy?: string;
  /** What the remedy may break. */
  caution?: string;
  /** The remedy as shell commands, to be run in order. Empty where no command can mend it. */
  commands: string[];
}

export interface Mend {
  remedy: string;
  caution?: string;
  commands?: string[];
}

export function fine(subject: FindingSubject, summary: string): Finding {
  return { subject, status: 'ok', summary, commands: [] };
}

export function warning(subject: FindingSubject, summary: string, mend: Mend): Finding {
  return { subject, status: 'warning', summary, ...mend, commands: mend.commands ?? [] };
}

export function error(subject: FindingSubject, summary: string, mend: Mend): Finding {
  return { ...warning(subject, summary, mend), status: 'error' };
}
