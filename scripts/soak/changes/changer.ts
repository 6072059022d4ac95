/** Changes one part of the data plane, at the same time as the others change theirs. */
export interface Changer {
  readonly name: string;
  /** Milliseconds between two changes. */
  readonly pause: number;
  /** Makes one random change, and says of which kind it was. */
  change(): string | Promise<string>;
  /** Goes to the one state in which memory is measured. */
  rest(): Promise<void>;
}

export function requireEqual(what: string, actual: unknown, expected: unknown): void {
  if (actual !== expected) throw new Error(`${what} is ${String(actual)}, not ${String(expected)}`);
}
