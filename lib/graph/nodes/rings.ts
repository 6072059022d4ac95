import { Existing } from '../../eal/shared';
import { PacketRing } from '../../ring/packet-ring';
import type { Id } from '../../support/boundary';
import * as check from '../../support/check';
import {
  checkBurst,
  checkLcores,
  describeNode,
  requireLcores,
  singleEdge,
  type Known,
  type NodeDefinition,
} from '../definition';

/** Options of `nodes.dequeue`. */
export interface DequeueOptions<Next extends string = string> {
  /** Indexes into the `cpus` of `graph.start`. Default: one, the next in turn after the Rx queues before it. */
  lcores?: readonly number[];
  /** The most packets taken at a time, up to 256. Default 32. */
  burst?: number;
  /** The name of the node that its packets go on to. */
  next: Next;
}

/** By id, since a running graph keeps the ring alive though the caller may close it. */
function idOf(ring: unknown): Id<'PacketRing'> {
  return new Existing('PacketRing', check.instance('ring', ring, PacketRing)).id;
}

/** Puts packets in a ring, where they count as forwarded. Those that do not fit are dropped as `ringFull`. */
export function enqueue(ring: PacketRing): NodeDefinition {
  const id = idOf(ring);
  return describeNode('enqueue', {
    edges: [],
    prepare: ({ arriving }) => ({
      settings: { ring: id, lcores: arriving.flatMap((ports, lcore) => (ports ? [lcore] : [])) },
      takesTurns: true,
    }),
  });
}

/** A source that takes packets from a ring. */
export function dequeue<const Next extends string>(
  ring: PacketRing,
  options: DequeueOptions<Next>,
): NodeDefinition<Known<Next>> {
  const id = idOf(ring);
  const given = check.options('options', options, ['lcores', 'burst', 'next']);
  const wanted = check.optional(checkLcores, 'lcores', given.lcores);
  const burst = checkBurst(given.burst);
  return describeNode('dequeue', {
    source: true,
    edges: singleEdge(given.next),
    prepare(context) {
      const lcores = wanted
        ? requireLcores('lcores', wanted, context)
        : [context.place(`ring ${id}`, undefined)];
      return {
        settings: { ring: id, lcores, burst },
        leaving: context.arriving.map((_, lcore) =>
          lcores.includes(lcore) ? new Set() : undefined,
        ),
        takesTurns: true,
      };
    },
  });
}
