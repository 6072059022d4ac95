import type { Bytes } from '../../support/arrays';
import * as check from '../../support/check';
import { PredictableRss } from '../../thash/predictable-rss';
import { checkKey, Toeplitz } from '../../thash/toeplitz';
import {
  checkLcores,
  describeNode,
  requireLcores,
  singleEdge,
  type Known,
  type NodeDefinition,
} from '../definition';

const DEFAULT_RETA_SIZE = 128;

/** Options of `nodes.rss`. */
export interface RssNodeOptions<Next extends string = string> {
  /** At least 40 bytes. Default: the standard key. A `PredictableRss` also bounds the table's size. */
  key?: Bytes | Toeplitz | PredictableRss;
  /** The lcores to spread over, in turn through a table of 128 entries. Default: all. */
  lcores?: readonly number[];
  /** In place of `lcores`: the lcore for each value of the hash's low bits. Its length is a power of two. */
  reta?: readonly number[];
  /** Whether TCP, UDP and SCTP ports count. Without them, fragments stay with their flow. Default true. */
  ports?: boolean;
  /** The packets that may wait for each lcore. More are dropped as `ringFull`. Default 1024. */
  ringSize?: number;
  /** The name of the node that its packets go on to. */
  next: Next;
}

/** Software RSS: each packet goes on to `next` on the lcore that its Toeplitz hash picks. */
export function rss<const Next extends string>(
  options: RssNodeOptions<Next>,
): NodeDefinition<Known<Next>> {
  const given = check.options('options', options, [
    'key',
    'lcores',
    'reta',
    'ports',
    'ringSize',
    'next',
  ]);
  const predictable = given.key instanceof PredictableRss ? given.key : undefined;
  const mostEntries = predictable?.retaSize ?? 65536;
  const key = checkKey('key', predictable?.key ?? given.key ?? Toeplitz.standardKey);
  check.integer('the length of key', key.length, 40, 256, 'less is too short for an IPv6 tuple');
  const lcores = check.optional(checkLcores, 'lcores', given.lcores);
  const table = check.optional(checkLcores, 'reta', given.reta);
  if (lcores && table) throw new TypeError('give lcores or reta, not both');
  if (table && !Number.isInteger(Math.log2(table.length))) {
    throw check.outOfRange('the length of reta', 'a power of two', table.length);
  }
  const entries = table?.length ?? Math.min(DEFAULT_RETA_SIZE, mostEntries);
  check.integer('the length of reta', entries, 1, mostEntries, "the key's retaSize");
  const ports = check.boolean('ports', given.ports ?? true);
  const ringSize = check.integer('ringSize', given.ringSize ?? 1024, 1, 2 ** 18);

  return describeNode('rss', {
    edges: singleEdge(given.next),
    prepare(context) {
      const { arriving, lcoreCount } = context;
      const turns = requireLcores(
        table ? 'reta' : 'lcores',
        table ?? lcores ?? [...arriving.keys()],
        context,
      );
      const reta = Uint8Array.from(
        { length: entries },
        (_, i) => turns[i % turns.length] as number,
      );
      const all = new Set(arriving.flatMap((some) => [...(some ?? [])]));
      return {
        settings: { key, reta, ports, ringSize, lcoreCount },
        leaving: arriving.map((_, lcore) => (reta.includes(lcore) ? all : undefined)),
      };
    },
  });
}
