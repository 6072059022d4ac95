import { Toeplitz } from 'node-dpdk';
import { printComparisons, type Comparison } from '../harness/comparisons';
import { compare, Contender } from '../harness/contender';
import { scratchFile } from '../harness/paths';
import type { Settings, Suite } from '../harness/suite';
import { fillRandom } from '../inputs/random';

type Method = Toeplitz['method'];

/** Addresses and ports, of IPv4 and of IPv6. */
const TUPLE_SIZES = [12, 36];
/** Few enough to stay in the cache, and too many for the branch predictor to learn. */
const TUPLES = 16_384;
const TIMES_SOFTRSS: Record<Method, number> = { gfni: 20, table: 4 };

async function measure(size: number, methods: Method[], settings: Settings): Promise<Comparison[]> {
  const files = [
    scratchFile('rss-key', Toeplitz.standardKey),
    scratchFile('tuples', fillRandom(new Uint32Array((TUPLES * size) / 4))),
  ];
  await using node = await Contender.node('toeplitz-bulk', [...files, `${size}`]);
  await using c = await Contender.c('softrss', files, [`TUPLE_SIZE=${size}`]);
  const rate = await compare<string>(settings, {
    c: c.side('softrss'),
    ...Object.fromEntries(methods.map((method) => [method, node.side(method)])),
  });
  return methods.map((method) => ({
    name: `hashBulk, ${method}, ${size} bytes`,
    ours: rate[method] ?? [],
    peerName: 'rte_softrss',
    peer: rate.c ?? [],
    bound: TIMES_SOFTRSS[method],
  }));
}

export const suite: Suite = {
  summary: 'Toeplitz hashes in bulk, beside rte_softrss',

  async run(settings) {
    const hasGfni = new Toeplitz().method === 'gfni';
    const methods: Method[] = hasGfni ? ['gfni', 'table'] : ['table'];
    const rows = [];
    for (const size of TUPLE_SIZES) rows.push(...(await measure(size, methods, settings)));
    const targets = printComparisons('Toeplitz', 'M tuples/s', rows);
    if (!hasGfni) console.log("The 'gfni' method is skipped: this CPU lacks GFNI or AVX-512.\n");
    return targets;
  },
};
