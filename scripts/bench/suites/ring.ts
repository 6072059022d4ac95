import type { RingMode } from 'node-dpdk';
import { printComparisons, type Comparison } from '../harness/comparisons';
import { compare, Contender, type Side } from '../harness/contender';
import type { Settings, Suite } from '../harness/suite';
import { writeBurst } from '../inputs/bursts';

const SHARE_OF_C = 0.85;
/** The size that has targets. */
const POINTER_SIZE = 8;

interface Case {
  task: 'one-thread' | 'two-threads';
  mode: RingMode;
  size: number;
}

const ONE_THREAD: Case[] = [
  { task: 'one-thread', mode: 'hts', size: POINTER_SIZE },
  { task: 'one-thread', mode: 'single', size: POINTER_SIZE },
  { task: 'one-thread', mode: 'multi', size: POINTER_SIZE },
  { task: 'one-thread', mode: 'hts', size: 64 },
];
const TWO_THREADS: Case = { task: 'two-threads', mode: 'hts', size: POINTER_SIZE };

async function measure({ task, mode, size }: Case, settings: Settings): Promise<Comparison[]> {
  const file = writeBurst(size);
  await using node = await Contender.node('ring-bursts', [file]);
  await using c = await Contender.c('ring_bursts', [file], [`ELEMENT_SIZE=${size}`]);
  const threaded = task === 'two-threads';
  const inC: Record<string, Side> = {
    'C burst': c.side(`${task} ${mode}`),
    // The calls that Ring makes wherever DPDK allows them.
    ...(mode !== 'multi' && { 'C zero-copy': c.side(`${task}-zero-copy ${mode}`) }),
  };
  const { ours = [], ...peers } = await compare<string>(settings, {
    ours: node.side(`${task} ${mode}`),
    ...inC,
    ...(threaded && {
      'postMessage per burst': node.side('burst-messages'),
      'postMessage per element': node.side('element-messages'),
    }),
  });
  const name = `${mode} ring, ${size} bytes${threaded ? ', two threads' : ''}`;
  return Object.entries(peers).map(([peerName, peer]) => {
    const bound = peerName in inC && size === POINTER_SIZE ? SHARE_OF_C : undefined;
    return { name, ours, peerName, peer, bound };
  });
}

export const suite: Suite = {
  summary: 'ring bursts of 256, beside rte_ring in C and postMessage',

  async run(settings) {
    const rows = [];
    for (const each of [...ONE_THREAD, TWO_THREADS]) rows.push(...(await measure(each, settings)));
    return printComparisons('Ring bursts of 256', 'M elements/s', rows);
  },
};
