import { statSync, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { MAX_DATA_ROOM } from '../../mbuf/mempool';
import type { CapturedPacket } from '../../pcap/source';
import { native } from '../../support/addon';
import * as check from '../../support/check';
import { DpdkError } from '../../support/errors';
import { splitList } from '../../support/split';
import type { Device, Prepared } from '../device';
import { bit, iface, path, type Values } from './arguments';
import type { Driver } from './driver';
import { packetsOf, plainCopy } from './pcap-copy';

const MAX_PCAP_QUEUES = 16;

/** `copied` is there for a file that libpcap would not read as readPcap does. */
async function inspect(
  file: string,
  looped: boolean,
): Promise<{ packets: number; longest: number; copied?: CapturedPacket[] }> {
  const { refusal, exact, ...summary } = await native().inspectCapture(file, looped);
  const copied = exact ? undefined : packetsOf(file);
  const longest = copied?.reduce((most, { data }) => Math.max(most, data.length), 0);
  const packets = copied?.length ?? summary.packets;
  const refuse = (cause: string, remedy: string): never => {
    throw new DpdkError('EINVAL', 'pcap_open_offline', `capture file ${file}: ${cause}`, remedy);
  };
  if (refusal && !copied) refuse(refusal.cause, refusal.remedy);
  if (looped && packets === 0)
    refuse('it has no packets to repeat', 'add packets, or leave out infinite_rx');
  return { packets, longest: longest ?? summary.longest, copied };
}

function withCopies(device: Device, copies: Map<string, CapturedPacket[]>): Prepared {
  const made = new Map<string, ReturnType<typeof plainCopy>>();
  const undo = (): void => {
    for (const copy of made.values()) copy.close();
    made.clear();
  };
  try {
    for (const [file, packets] of copies) made.set(file, plainCopy(packets));
  } catch (error) {
    undo();
    throw error;
  }
  copies.clear();
  const words = splitList(device.devargs, '[', ']').map((word) => {
    const copy = word.startsWith('rx_pcap=') && made.get(word.slice('rx_pcap='.length));
    return copy ? `rx_pcap=${copy.path}` : word;
  });
  const pathOf = (file: string): string =>
    [...made].find(([each]) => resolve(each) === file)?.[1].path ?? file;
  return { devargs: words.join(), loopedCaptures: device.loopedCaptures.map(pathOf), undo };
}

async function refinePcap(device: Device, values: Values): Promise<void> {
  const inputs = values('rx_pcap');
  const sides = [
    [inputs, [...values('rx_iface'), ...values('rx_iface_in')], values('iface')],
    [values('tx_pcap'), values('tx_iface'), values('iface')],
  ];
  if (
    sides.flat(2).length === 0 ||
    sides.some((kinds) => kinds.filter((k) => k.length).length > 1)
  ) {
    throw new RangeError(
      `${device.name} needs iface, or else rx_pcap or rx_iface and tx_pcap or tx_iface, one kind a side`,
    );
  }
  for (const kinds of sides) {
    check.integer(
      `the number of queues of ${device.name}`,
      kinds.flat().length,
      0,
      MAX_PCAP_QUEUES,
    );
  }

  const looped = values('infinite_rx')[0] === '1';
  const copies = new Map<string, CapturedPacket[]>();
  for (const file of inputs) {
    const { copied, ...summary } = await inspect(file, looped);
    if (copied) copies.set(file, copied);
    if (!looped) continue;
    device.heldMbufs += summary.packets;
    device.minDataRoom = Math.max(device.minDataRoom, summary.longest);
  }
  if (copies.size > 0) device.prepare = () => withCopies(device, copies);
  check.integer(`the longest packet of ${device.name}`, device.minDataRoom, 0, MAX_DATA_ROOM);
  device.inputs = inputs.map((file) => resolve(file));
  if (looped) device.loopedCaptures = device.inputs;

  for (const file of values('tx_pcap')) {
    // A pipe would block an lcore, and the driver closes standard output along with the port.
    if (file === '-' || statusOf(file)?.isFIFO()) {
      throw check.outOfRange(`tx_pcap of ${device.name}`, 'a file, not a pipe', file);
    }
    device.outputs.push(resolve(file));
  }
}

function statusOf(file: string): Stats | undefined {
  try {
    return statSync(file);
  } catch {
    return undefined;
  }
}

/** Refuses an output that would overwrite a file of any of these devices. */
export function requireSeparateFiles(devices: readonly Device[]): void {
  const identity = (file: string): string | undefined => {
    const status = statusOf(file);
    return !status ? file : status.isFile() ? `${status.dev}:${status.ino}` : undefined;
  };
  const taken = new Set(devices.flatMap((device) => device.inputs).map(identity));
  for (const { name, outputs } of devices) {
    for (const file of outputs) {
      const id = identity(file);
      if (id !== undefined && taken.has(id)) {
        throw check.outOfRange(
          `tx_pcap of ${name}`,
          'a file that no other queue reads or writes',
          file,
        );
      }
      taken.add(id);
    }
  }
}

export const PCAP: Driver = {
  name: 'net_pcap',
  prefix: /^(net|eth)_pcap/,
  keys: {
    rx_pcap: path,
    tx_pcap: path,
    rx_iface: iface,
    rx_iface_in: iface,
    tx_iface: iface,
    iface,
    phy_mac: bit,
    infinite_rx: bit,
  },
  repeatable: ['rx_pcap', 'tx_pcap', 'rx_iface', 'rx_iface_in', 'tx_iface'],
  remedy: 'check that tx_pcap can be written; an interface must exist and needs CAP_NET_RAW',
  refine: refinePcap,
  queues: 'fixed',
  quirks: {
    freesSent: true,
    keepsAllQueues: true,
    takesChains: true,
    cutsOverlongFrames: true,
    ignoresMac: true,
    noRxInterrupts: true,
    borrowsInterface: true,
    needsWholeBursts: false,
  },
};
