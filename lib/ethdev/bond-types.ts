import type { Port } from './port';

/** How a bond uses its members: one at a time, all whose link is up, or all that LACP agrees on. */
export type BondMode = 'active-backup' | 'balance' | 'lacp';

/** What chooses a packet's member: MAC addresses, those and IP addresses, or IP addresses and ports. */
export type BondHash = 'l2' | 'l2l3' | 'l3l4';

/** Options of `eal.bond`. */
export interface BondOptions {
  /** How it uses its members. */
  mode: BondMode;
  /** For `'balance'` and `'lacp'`. Default `'l3l4'`. */
  hash?: BondHash;
}

/** The state bits of IEEE 802.1AX. */
export type LacpFlag =
  | 'activity'
  | 'shortTimeout'
  | 'aggregation'
  | 'synchronized'
  | 'collecting'
  | 'distributing'
  | 'defaulted'
  | 'expired';

/** One end of a link, as LACP knows it. */
export interface LacpEnd {
  /** The MAC address that names its system. */
  system: string;
  /** The priority of that system. */
  systemPriority: number;
  /** Links with the same systems and keys at their ends can be used together. */
  key: number;
  /** Its number in its system. */
  port: number;
  /** The priority of that port. */
  portPriority: number;
  /** The state bits that are set. */
  state: LacpFlag[];
}

/** A member of a bond at one moment. */
export interface BondMemberState {
  /** The member. */
  port: Port;
  /** Whether the bond is started and sees the member's link up. */
  up: boolean;
  /** Whether the bond sends through it. */
  active: boolean;
  /** This end and the far one. Only in an LACP bond, while the link is up. */
  lacp: { actor: LacpEnd; partner: LacpEnd } | undefined;
}
