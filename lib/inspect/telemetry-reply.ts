// Fits names and tables to DPDK's telemetry, which silently leaves out whatever is beyond its limits.
import { createHash } from 'node:crypto';

export interface Dictionary {
  [key: string]: number | string | Dictionary;
}
export type Reply = Dictionary | string[];

/** Under DPDK's 127, so that the names of 127 graphs fit one reply. */
const LONGEST_KEY = 118;
const DIGEST_LENGTH = 16;
/** Of DPDK's 256 entries and 16 kB, these leave room for the command and for `/next`. */
const MOST_ENTRIES = 255;
const MOST_BYTES = 16_000;

/** Keys may hold only letters, digits, `_` and `/`, so any other byte is `/` and two hex digits. */
export function keyOf(name: string): string {
  const key = name.replace(/\W+/g, (run) =>
    Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '/$&'),
  );
  if (key.length <= LONGEST_KEY) return key;
  const digest = createHash('sha256').update(name).digest('hex').slice(0, DIGEST_LENGTH);
  return `${key.slice(0, LONGEST_KEY - DIGEST_LENGTH - 2)}//${digest}`;
}

export function failure(message: string): Dictionary {
  return { '/error': message };
}

/** The rows from `first` on that fit a reply. `/next` is where to go on from, if any are left. */
export function page(rows: [string, number | Dictionary][], first: number): Dictionary {
  const taken: typeof rows = [];
  let bytes = 0;
  for (const [name, value] of rows.slice(first)) {
    const row: (typeof rows)[number] = [keyOf(name), value];
    bytes += JSON.stringify(row).length;
    if (bytes > MOST_BYTES || taken.length === MOST_ENTRIES) {
      taken.push(['/next', first + taken.length]);
      break;
    }
    taken.push(row);
  }
  return Object.fromEntries(taken);
}
