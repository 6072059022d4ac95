import { randomBytes } from 'node:crypto';
import { shareable } from '../eal/hand-over';
import { Handle } from '../eal/handle';
import { Existing, SharedObject } from '../eal/shared';
import { native } from '../support/addon';
import { asBytes, realSize, type Bytes } from '../support/arrays';
import type { PredictableRssConfig, RssContext } from '../support/boundary';
import * as check from '../support/check';
import { checkKey, Toeplitz } from './toeplitz';

const MAX_HELPERS = 16;
const MAX_HASH = 0xffffffff;

/** A field of the tuple that may be changed to steer its hash. */
export interface RssHelper {
  /** In bits from the tuple's start: 64 for an IPv4 source port, 80 for the destination port. */
  offset: number;
  /** In bits, from log2 of `retaSize` up to 32. */
  length: number;
}

/** Options of `new PredictableRss`. */
export interface PredictableRssOptions<Helper extends string = string> {
  /** The entries of the redirection table: a power of two from 4 to 65536. */
  retaSize: number;
  /** By name (`rte_thash_add_helper`). */
  helpers: Readonly<Record<Helper, RssHelper>>;
  /** The key to start from, of which each helper rewrites a part. Default: 40 random bytes. */
  key?: Bytes;
  /** Rewrites as few bits of the key as it can (`RTE_THASH_MINIMAL_SEQ`). Default true. */
  minimal?: boolean;
  /** Lets the rewritten bits repeat, which a small `retaSize` needs when not `minimal`. */
  ignorePeriodOverflow?: boolean;
}

/** Options of a `PredictableRss`'s `adjust`. */
export interface RssAdjustOptions {
  /** Given a copy of each candidate. Returns whether it will do, such as for a port that is free. */
  accept?: (tuple: Buffer) => boolean;
  /** The most candidates. Default: all that there are, up to 65536. */
  attempts?: number;
  /** The least that the field may be. Default 0. */
  min?: number;
  /** The most that the field may be. Default: all its bits set. */
  max?: number;
}

function checkContext(
  options: unknown,
): PredictableRssConfig & { minimal: boolean; ignorePeriodOverflow: boolean } {
  const given = check.options('options', options, [
    'retaSize',
    'helpers',
    'key',
    'minimal',
    'ignorePeriodOverflow',
  ]);
  const retaBits = Math.log2(check.integer('retaSize', given.retaSize, 4, 65536));
  if (!Number.isInteger(retaBits))
    throw check.outOfRange('retaSize', 'a power of two', given.retaSize);
  const key = checkKey('key', given.key ?? randomBytes(40));
  const entries = Object.entries(check.record('helpers', given.helpers));
  check.integer('the number of helpers', entries.length, 1, MAX_HELPERS);
  const helpers = entries.map(([name, value]) => {
    const where = `helpers[${check.show(check.string("a helper's name", name))}]`;
    const helper = check.options(where, value, ['offset', 'length']);
    const length = check.integer(`${where}.length`, helper.length, retaBits, 32, 'bits');
    const last = (key.length - 4) * 8 - length;
    const why = `bits; a key of ${key.length} bytes is too short for more`;
    return { name, length, offset: check.integer(`${where}.offset`, helper.offset, 0, last, why) };
  });
  return {
    key,
    retaBits,
    helpers,
    minimal: check.boolean('minimal', given.minimal ?? true),
    ignorePeriodOverflow: check.boolean(
      'ignorePeriodOverflow',
      given.ignorePeriodOverflow ?? false,
    ),
  };
}

/** An RSS key under which chosen fields of a tuple can steer it to any queue (`rte_thash_ctx`). */
export class PredictableRss<Helper extends string = string> extends SharedObject {
  /** The entries of the redirection table that it steers for. */
  readonly retaSize: number;
  readonly #handle: Handle;
  readonly #context: RssContext;
  #toeplitz: Toeplitz | undefined;

  static {
    shareable('PredictableRss', this, __filename);
  }

  /** Opens one that another thread sent. */
  static from<Helper extends string = string>(shared: unknown): PredictableRss<Helper> {
    return new PredictableRss(new Existing('PredictableRss', shared) as never);
  }

  constructor(options: PredictableRssOptions<Helper>) {
    const handle = new Handle(
      options instanceof Existing
        ? native().rssOpen(options.id)
        : native().rssCreate(checkContext(options)),
    );
    super('PredictableRss', handle);
    this.#handle = handle;
    handle.enter('new PredictableRss');
    this.#context = native().rssContext();
    this.retaSize = 2 ** this.#context.retaBits;
  }

  /** A copy of the key, to give to the port or to `nodes.rss`. */
  get key(): Buffer {
    return Buffer.from(this.#context.key);
  }

  /** The hash under that key. */
  get toeplitz(): Toeplitz {
    if (!this.#toeplitz || this.#toeplitz.closed) this.#toeplitz = new Toeplitz(this.#context.key);
    return this.#toeplitz;
  }

  /** What to XOR into the helper's field of a tuple with this hash, to land where `desired` does. */
  complement(helper: Helper, hash: number, desired: number): number {
    const index = this.#indexOf(helper);
    check.integer('hash', hash, 0, MAX_HASH);
    check.integer('desired', desired, 0, MAX_HASH);
    this.#handle.enter('complement');
    return native().rssComplement(index, hash, desired);
  }

  /**
   * A copy of the tuple, its helper's field changed so that it lands on the entry that the hash
   * `desired` does (`rte_thash_adjust_tuple`). The candidates go up from the field's value, and wrap.
   * Undefined when none was accepted.
   */
  adjust(
    helper: Helper,
    tuple: Bytes,
    desired: number,
    options: RssAdjustOptions = {},
  ): Buffer | undefined {
    const given = check.options('options', options, ['accept', 'attempts', 'min', 'max']);
    const { accept, attempts = 65536, min = 0, max } = given;
    if (accept !== undefined && typeof accept !== 'function') {
      throw check.wrongType('accept', 'a function', accept);
    }
    const index = this.#indexOf(helper);
    const { offset, length } = this.#context.helpers[index] as RssHelper;
    const bytes = asBytes('tuple', tuple);
    const size = realSize(bytes);
    const why = "to hold the helper's field, and for the key not to be too short";
    check.integer(
      'the length of tuple',
      size,
      Math.ceil((offset + length) / 8),
      this.#context.key.length - 4,
      why,
    );
    if (size % 4 !== 0) throw check.outOfRange('the length of tuple', 'a multiple of 4', size);
    check.integer('desired', desired, 0, MAX_HASH);
    const most = check.integer('attempts', attempts, 1, 2 ** 30);
    const least = check.integer('min', min, 0, 2 ** length - 1);
    const greatest = check.integer('max', max ?? 2 ** length - 1, least, 2 ** length - 1);
    this.#handle.enter('adjust');
    const ask = accept as RssAdjustOptions['accept'];
    const checked =
      ask && ((candidate: Buffer) => check.boolean("accept's result", ask(candidate)));
    return native().rssAdjust(index, bytes, desired, most, checked, least, greatest);
  }

  #indexOf(helper: unknown): number {
    const names = this.#context.helpers.map(({ name }) => name);
    return names.indexOf(check.oneOf('helper', helper, names));
  }
}
