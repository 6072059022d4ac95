// How a member of an rte_flow struct is described.

export type Kind = 'uint' | 'int' | 'flag' | 'u64' | 'mac' | 'ipv4' | 'ipv6' | 'bytes' | 'choice';

export interface Field<K extends Kind = Kind> {
  kind: K;
  /** testpmd's word, or '' where it has none. */
  token: string;
  /** The bytes of the struct that hold it. */
  offset: number;
  size: number;
  bigEndian: boolean;
  /** Its place in those bytes, counted from their least significant bit. */
  shift: number;
  bits: number;
  /** Another way to write bits that other fields cover: read, but never given back. */
  alias?: true;
  /** Absent from the object form. */
  textOnly?: true;
  /** It selects rather than matches, so testpmd takes no mask or range for it. */
  exact?: true;
  choices?: Record<string, number>;
}

export type Fields = Record<string, Field>;

type Maker<K extends Kind> = (
  token: string,
  offset: number,
  size: number,
  shift?: number,
  bits?: number,
) => Field<K>;

function member<K extends Kind>(kind: K, bigEndian: boolean): Maker<K> {
  return (token, offset, size, shift = 0, bits = size * 8) => ({
    kind,
    token,
    offset,
    size,
    bigEndian,
    shift,
    bits,
  });
}

function sized<K extends Kind>(
  kind: K,
  bigEndian: boolean,
  size: number,
): (token: string, offset: number) => Field<K> {
  return (token, offset) => member(kind, bigEndian)(token, offset, size);
}

/** In network order, in 1, 2 or 4 bytes. */
export const be = member('uint', true);
/** In host order. */
export const le = member('uint', false);
export const signed = member('int', false);
export const be64 = sized('u64', true, 8);
export const le64 = sized('u64', false, 8);
export const mac = sized('mac', true, 6);
export const ipv4 = sized('ipv4', true, 4);
export const ipv6 = sized('ipv6', true, 16);

export function flag(token: string, offset: number, shift: number): Field<'flag'> {
  return member('flag', true)(token, offset, 1, shift, 1);
}

/** Bytes that follow the struct, whose 16-bit length is at `offset`. */
export const trailing = sized('bytes', false, 2);

export function choice<Word extends string>(
  field: Field,
  choices: Record<Word, number>,
): Omit<Field<'choice'>, 'choices'> & { choices: Record<Word, number> } {
  return { ...field, kind: 'choice', choices };
}

export const alias = <F extends Field>(field: F): F & { alias: true } => ({
  ...field,
  alias: true,
});
export const exact = <F extends Field>(field: F): F & { exact: true } => ({
  ...field,
  exact: true,
});
export const textOnly = <F extends Field>(field: F): F & { textOnly: true } => ({
  ...field,
  textOnly: true,
});
