/** A device whose arguments have been checked, ready for `rte_dev_probe`. */
export interface Device {
  name: string;
  devargs: string;
  /** The name of its driver in the table, where that is known before the probe. */
  driver?: string;
  physical?: boolean;
  vfio?: boolean;
  /** No IOMMU translates its addresses. */
  untranslated?: boolean;
  /** The capture files that it reads, and those that it truncates and writes. */
  inputs: string[];
  outputs: string[];
  /** The files that net_pcap repeats for ever. */
  loopedCaptures: string[];
  /** Mbufs that the driver keeps for itself. */
  heldMbufs: number;
  /** The driver writes this many bytes into an mbuf without looking at its size. */
  minDataRoom: number;
  /** What most often mends a failed probe. */
  remedy?: string;
  /** Makes what the probe needs, just before it. */
  prepare?: () => Prepared;
  /** Called once its port has closed. */
  removed?: () => void;
}

/** What to probe with instead, and how to let go of it. */
export interface Prepared extends Pick<Device, 'devargs' | 'loopedCaptures'> {
  undo: () => void;
}

export function plainDevice(name: string, devargs: string): Device {
  return {
    name,
    devargs,
    inputs: [],
    outputs: [],
    loopedCaptures: [],
    heldMbufs: 0,
    minDataRoom: 0,
  };
}
