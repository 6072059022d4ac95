// Every driver whose arguments, limits and quirks are known.
import type { DriverQuirks } from '../../support/boundary';
import { AF_PACKET } from './af-packet';
import { AF_XDP } from './af-xdp';
import { BONDING } from './bonding';
import { USUAL_QUIRKS, type Driver } from './driver';
import { MEMIF } from './memif';
import { NICS } from './nics';
import { NETVSC } from './netvsc';
import { NULL } from './null';
import { PCAP } from './pcap';
import { RING } from './ring';
import { TAP, TUN } from './tap';
import { VHOST } from './vhost';
import { VIRTIO_USER } from './virtio-user';

// prettier-ignore
export const DRIVERS: readonly Driver[] = [
  ...NICS,
  NETVSC,
  NULL,
  RING,
  BONDING,
  PCAP,
  TAP,
  TUN,
  AF_PACKET,
  AF_XDP,
  MEMIF,
  VHOST,
  VIRTIO_USER,
];

export const driverNamed = (name: string): Driver | undefined =>
  DRIVERS.find((driver) => driver.name === name);

export const driverOfDevice = (name: string): Driver | undefined =>
  DRIVERS.find((driver) => driver.prefix?.test(name));

export const quirksTable = (): DriverQuirks[] =>
  DRIVERS.map(({ name, quirks }) => ({ driver: name, quirks: { ...USUAL_QUIRKS, ...quirks } }));
