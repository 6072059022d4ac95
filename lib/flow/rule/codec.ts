// Actions whose structs have pointers bring their own conversions.
import type { Scanner } from './scanner';
import type { Codes, Writer } from './writer';

/** What testpmd's `set` commands have stored for later rules. */
export interface Settings {
  vxlan?: object;
  raw_encap: Uint8Array[];
  raw_decap: Uint8Array[];
}

export const noSettings = (): Settings => ({ raw_encap: [], raw_decap: [] });

export interface Printed {
  /** What follows the action's name. */
  words: string[];
  /** The command that must precede the rule. */
  command?: string;
}

export interface Codec<Init, Canonical extends Init> {
  /** How many of them testpmd can tell apart in one rule. */
  most?: number;
  /** Checks the object form and appends the conf. */
  encode(out: Writer, name: string, action: Init): void;
  decode(conf: Buffer, codes: Codes): Canonical;
  /** Reads what follows the action's name, up to and including the slash. */
  parse(scanner: Scanner, settings: Settings): Init;
  /** For a rule's `nth` action of this type. */
  print(action: Canonical, nth: number): Printed;
}
