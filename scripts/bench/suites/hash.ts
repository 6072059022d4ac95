import { printComparisons, type Comparison } from '../harness/comparisons';
import { compare, Contender, type Side } from '../harness/contender';
import { median } from '../harness/samples';
import type { Suite } from '../harness/suite';
import { writeKeyFiles } from '../inputs/keys';

const KEYS = 1_000_000;
const SMALL_CALL = 32;
/** Keys in each call from C. DPDK takes at most 64. */
const CHUNKS = [8, 16, 32, 48, 64];
const SHARE_OF_C = 0.85;

type Peer = Pick<Comparison, 'peerName' | 'peer'>;

export const suite: Suite = {
  summary: 'lookups among 1M keys, beside rte_hash in C and a Map',

  async run(settings) {
    const files = writeKeyFiles(KEYS);
    await using node = await Contender.node('hash-lookup', files);
    await using map = await Contender.node('map-lookup', files);
    await using c = await Contender.c('hash_lookup', files);
    const inChunks = (task: string): Record<string, Side> =>
      Object.fromEntries(
        CHUNKS.map((chunk) => [`C ${task} of ${chunk}`, c.side(`${task} ${chunk}`)]),
      );
    const rates = await compare<string>(settings, {
      ...inChunks('with_hash_bulk'),
      'lookupBulk of 1M': node.side(`bulk ${KEYS}`),
      'lookupBulk of 32': node.side(`bulk ${SMALL_CALL}`),
      ...inChunks('bulk'),
      'C single lookup': c.side('single'),
      get: node.side('single'),
      'Map, strings ready': map.side('strings'),
      'Map, making each string': map.side('bytes'),
    });

    const named = (peerName: string): Peer => ({ peerName, peer: rates[peerName] ?? [] });
    const fastest = (task: string, most = Infinity): Peer =>
      CHUNKS.filter((chunk) => chunk <= most)
        .map((chunk) => named(`C ${task} of ${chunk}`))
        .reduce((best, next) => (median(next.peer) > median(best.peer) ? next : best));
    const row = (name: string, peer: Peer, bound?: number): Comparison => ({
      name,
      ours: rates[name] ?? [],
      ...peer,
      bound,
    });
    return printComparisons('Hash lookups', 'M keys/s', [
      row('lookupBulk of 1M', fastest('bulk'), SHARE_OF_C),
      row('lookupBulk of 1M', fastest('with_hash_bulk')),
      row('lookupBulk of 32', fastest('bulk', SMALL_CALL), SHARE_OF_C),
      row('get', named('C single lookup')),
      ...['lookupBulk of 1M', 'get'].flatMap((name) => [
        row(name, named('Map, strings ready')),
        row(name, named('Map, making each string')),
      ]),
    ]);
  },
};
