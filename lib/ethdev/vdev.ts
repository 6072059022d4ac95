// Checks a virtual device's arguments. The drivers crash on, or silently ignore, many wrong ones.
import { statSync, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { MAX_DATA_ROOM } from '../mbuf/mempool';
import { native } from '../support/addon';
import * as check from '../support/check';
import { splitList } from '../support/split';
import { plainDevice, type Device } from './device';

type Rule = (name: string, value: string) => void;
type Values = (key: string) => string[];

interface Driver {
  /** Matches the start of a device's name. */
  name: RegExp;
  keys: Record<string, Rule>;
  repeatable?: string[];
  maxNameLength?: number;
  remedy?: string;
  refine?(device: Device, values: Values): void | Promise<void>;
}

const MAX_PCAP_QUEUES = 16;

const number =
  (min: number, max: number, form = /^(0|[1-9]\d*)$/): Rule =>
  (name, value) =>
    check.integer(name, form.test(value) ? Number(value) : value, min, max);

const matching =
  (pattern: RegExp, expected: string): Rule =>
  (name, value) => {
    if (!pattern.test(value)) throw check.outOfRange(name, expected, value);
  };

const bit = number(0, 1);
const path = matching(/^.{1,4000}$/s, 'a path');
const iface = matching(/^[!-.0-9;-~]{1,15}$/, 'an interface name of 1 to 15 characters');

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
  for (const file of inputs) {
    const { packets, longest } = await native().inspectCapture(file, looped);
    device.heldMbufs += packets;
    device.minDataRoom = Math.max(device.minDataRoom, longest);
  }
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

/** These take over other ports or the machine's interfaces, behind the back of their users. */
const OWNS_OTHER_PORTS = /^(net_bonding|eth_bond|net_failsafe|net_vdev_netvsc|eth_vdev_netvsc)/;

const DRIVERS: readonly Driver[] = [
  {
    name: /^(net|eth)_null/,
    keys: {
      size: number(1, MAX_DATA_ROOM, /^([1-9]\d*|0|0x[0-9a-f]+)$/i),
      copy: bit,
      'no-rx': bit,
    },
    refine(device, values) {
      device.minDataRoom = Number(values('size')[0] ?? 64);
      if (values('copy')[0] === '1' && values('no-rx')[0] === '1') {
        throw new RangeError(`${device.name} takes copy=1 or no-rx=1, not both`);
      }
    },
  },
  // `internal` is read as a pointer, and `nodeaction` gives a single-user ring a second user.
  { name: /^(net|eth)_ring/, keys: {}, maxNameLength: 17 },
  {
    name: /^(net|eth)_pcap/,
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
  },
  {
    name: /^(net_tap|eth_tap|net_tun)/,
    keys: {
      iface,
      remote: iface,
      mac: matching(/^(fixed|([0-9a-f]{2}:){5}[0-9a-f]{2})$/i, 'a MAC address, or fixed'),
      persist: () => undefined,
    },
    maxNameLength: 22,
    remedy: 'run as root or with CAP_NET_ADMIN, and use an interface name that is free',
  },
  {
    name: /^(net|eth)_af_packet/,
    keys: {
      iface,
      qpairs: number(1, 16),
      blocksz: number(4096, 2 ** 22),
      // The driver discards frames longer than this yet reports them sent.
      framesz: number(1600, 2 ** 15),
      framecnt: number(1, 2 ** 16),
      qdisc_bypass: bit,
      fanout_mode: matching(/^\w+$/, 'a fanout mode'),
    },
    remedy: 'run as root or with CAP_NET_RAW, and name an interface that exists',
    refine(device, values) {
      if (values('iface').length === 0) throw new RangeError(`${device.name} needs iface=NAME`);
      const size = (key: string, usual: number): number => Number(values(key)[0] ?? usual);
      const [frame, block] = [size('framesz', 2048), size('blocksz', 4096)];
      if (
        frame % 16 ||
        block % 4096 ||
        !(size('framecnt', 512) % Math.floor(block / frame) === 0)
      ) {
        throw new RangeError(
          `${device.name} needs framesz a multiple of 16, blocksz a multiple of 4096 that holds ` +
            'a frame, and framecnt a whole number of blocks',
        );
      }
      device.minDataRoom = frame;
    },
  },
];

function checkArguments(name: string, words: string[], driver: Driver | undefined): Values {
  const pairs = words.map((word): [string, string] => {
    if (word === 'persist' && driver?.keys.persist) return [word, ''];
    const [, key, value] = /^([\w-]+)=(.+)$/s.exec(word) ?? [];
    // The bus would pick another driver by that key, behind the back of these checks.
    if (key === undefined || value === undefined || key === 'driver') {
      throw check.outOfRange(`each argument of ${name}`, "key=value, and not 'driver'", word);
    }
    // DPDK would take what comes before the last one for the key.
    if (value.includes('=')) throw check.outOfRange(`${key} of ${name}`, "free of '='", value);
    return [key, value];
  });
  const values: Values = (key) => pairs.filter((pair) => pair[0] === key).map((pair) => pair[1]);
  if (!driver) return values;

  for (const [key, value] of pairs) {
    const rule = Object.hasOwn(driver.keys, key) ? driver.keys[key] : undefined;
    if (!rule) {
      const known = Object.keys(driver.keys).join(', ') || 'none';
      throw new RangeError(`${name} has the unknown argument ${check.show(key)}; known: ${known}`);
    }
    rule(`${key} of ${name}`, value);
    // DPDK reads on past a comma inside brackets, and would see other arguments than these.
    if (value.lastIndexOf('[') > value.lastIndexOf(']'))
      throw check.outOfRange(`${key} of ${name}`, 'free of an unclosed [', value);
    if (!driver.repeatable?.includes(key) && values(key).length > 1) {
      throw new RangeError(`${name} takes ${key} only once`);
    }
  }
  return values;
}

export async function checkVdev(devargs: string): Promise<Device> {
  // Commas inside brackets belong to a list value.
  const [name = '', ...words] = splitList(devargs.replace(/,$/, ''), '[', ']');
  if (OWNS_OTHER_PORTS.test(name)) {
    throw new RangeError(`${check.show(name)} is not supported: its driver takes over other ports`);
  }
  const driver = DRIVERS.find((candidate) => candidate.name.test(name));
  const longest = driver?.maxNameLength ?? 31;
  if (!/^[a-z][\w.-]*$/i.test(name) || name.length > longest) {
    const expected = `a driver's name and a suffix, such as net_null0, up to ${longest} characters`;
    throw check.outOfRange("a device's name", expected, name);
  }
  const device = { ...plainDevice(name, [name, ...words].join()), remedy: driver?.remedy };
  const values = checkArguments(name, words, driver);
  await driver?.refine?.(device, values);
  return device;
}
