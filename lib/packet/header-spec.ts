// How a header is described, and the TypeScript type that follows from a description.
import type { Dissection } from './dissection';
import type { Subnet } from './subnet';

export interface Field<Kind extends string = 'uint' | 'flag' | 'mac' | 'ipv4' | 'ipv6'> {
  kind: Kind;
  /** From the start of the header. */
  bit: number;
  bits: number;
}

export const uint = (bit: number, bits: number): Field<'uint'> => ({ kind: 'uint', bit, bits });
export const flag = (bit: number): Field<'flag'> => ({ kind: 'flag', bit, bits: 1 });
export const mac = (bit: number): Field<'mac'> => ({ kind: 'mac', bit, bits: 48 });
export const ipv4 = (bit: number): Field<'ipv4'> => ({ kind: 'ipv4', bit, bits: 32 });
export const ipv6 = (bit: number): Field<'ipv6'> => ({ kind: 'ipv6', bit, bits: 128 });

/** Called with the header's position, once its fixed part is known to be inside the packet. */
type Operation = (d: Dissection, at: number, ...rest: never[]) => unknown;

export interface HeaderSpec {
  /** The fixed part, in bytes. */
  size: number;
  fields: Record<string, Field>;
  getters?: Record<string, Operation>;
  methods?: Record<string, Operation>;
}

type Named<Fields, Kind> = {
  [Name in keyof Fields]: Fields[Name] extends { kind: Kind } ? Name : never;
}[keyof Fields] &
  string;

/** Addresses read and write as text, which allocates; each has members that do not. */
export type FieldValues<Fields> = {
  -readonly [Name in keyof Fields]: Fields[Name] extends { kind: 'uint' }
    ? number
    : Fields[Name] extends { kind: 'flag' }
      ? boolean
      : string;
};

type AddressMembers<Fields> = {
  [Name in Named<Fields, 'mac' | 'ipv4' | 'ipv6'> as `set${Capitalize<Name>}`]: (
    address: Uint8Array,
  ) => void;
} & { [Name in Named<Fields, 'ipv4' | 'ipv6'> as `${Name}In`]: (subnet: Subnet) => boolean } & {
  [Name in Named<Fields, 'ipv4'> as `${Name}Number`]: number;
};

type Getters<Spec> = Spec extends { getters: infer All }
  ? {
      readonly [Name in keyof All]: All[Name] extends (...a: never[]) => infer Value
        ? Value
        : never;
    }
  : unknown;

type Methods<Spec> = Spec extends { methods: infer All }
  ? {
      [Name in keyof All]: All[Name] extends (
        d: Dissection,
        at: number,
        ...rest: infer Rest
      ) => infer Result
        ? (...args: Rest) => Result
        : never;
    }
  : unknown;

export type Header<Spec extends HeaderSpec> = FieldValues<Spec['fields']> &
  AddressMembers<Spec['fields']> &
  Getters<Spec> &
  Methods<Spec> & {
    /** From the start of the packet. */
    readonly offset: number;
    /** A copy of the fields. */
    toJSON(): FieldValues<Spec['fields']>;
  };
