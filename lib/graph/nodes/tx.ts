import { Port } from '../../ethdev/port';
import * as check from '../../support/check';
import { INTERNAL } from '../../support/handle';
import { NodeDefinition } from '../definition';

/** Options of `nodes.tx`. */
export interface TxOptions {
  /** Default: the port that a route node chose, or else the one the packet came in on. */
  port?: Port;
}

/** Sends packets (`rte_eth_tx_burst`). Each lcore takes a Tx queue of each port it sends to. */
export function tx(options: TxOptions = {}): NodeDefinition {
  const given = check.options('options', options, ['port']);
  const fixed = given.port === undefined ? undefined : check.instance('port', given.port, Port);
  const handleOf = (port: Port): number => port[INTERNAL].use('graph.start');

  return new NodeDefinition('tx', {
    edges: [],
    prepare: ({ arriving }) => ({
      settings: {
        port: fixed && handleOf(fixed),
        portsByLcore: arriving.map((ports) =>
          (ports ? (fixed ? [fixed] : [...ports]) : []).map(handleOf),
        ),
      },
    }),
  });
}
