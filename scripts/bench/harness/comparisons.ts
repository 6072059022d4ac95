import { printTable } from './report';
import { ratios, spread } from './samples';
import type { Target } from './suite';

/** Our rate and a peer's in each round. With a `bound`, their ratio should be at least that. */
export interface Comparison {
  name: string;
  ours: number[];
  peerName: string;
  peer: number[];
  bound?: number;
}

/** Prints a row for each, and returns the targets among them. */
export function printComparisons(title: string, unit: string, rows: Comparison[]): Target[] {
  printTable(
    title,
    ['node-dpdk', unit, 'peer', unit, 'ratio'],
    rows.map(({ name, ours, peerName, peer }) => [
      name,
      spread(ours),
      peerName,
      spread(peer),
      spread(ratios(ours, peer)),
    ]),
  );
  return rows.flatMap(({ name, ours, peerName, peer, bound }): Target[] =>
    bound === undefined
      ? []
      : [
          {
            name: `${name} over ${peerName}`,
            samples: ratios(ours, peer),
            goal: 'at least',
            bound,
          },
        ],
  );
}
