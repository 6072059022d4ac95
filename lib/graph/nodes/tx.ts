import { Port } from '../../ethdev/port';
import type { Id } from '../../support/boundary';
import * as check from '../../support/check';
import { INTERNAL } from '../../support/internal';
import { describeNode, type NodeDefinition } from '../definition';

/** Options of `nodes.tx`. */
export interface TxOptions {
  /** Default: the port that a route node chose, or else the one the packet came in on. */
  port?: Port;
}

/** Sends packets (`rte_eth_tx_burst`). Each lcore takes a Tx queue of each port it sends to. */
export function tx(options: TxOptions = {}): NodeDefinition {
  const given = check.options('options', options, ['port']);
  const fixed = given.port === undefined ? undefined : check.instance('port', given.port, Port);
  const idOf = (port: Port): Id<'Port'> => port[INTERNAL].use('graph.start');

  return describeNode('tx', {
    edges: [],
    prepare: ({ arriving }) => ({
      settings: {
        port: fixed && idOf(fixed),
        portsByLcore: arriving.map((ports) =>
          (ports ? (fixed ? [fixed] : [...ports]) : []).map(idOf),
        ),
      },
    }),
  });
}
