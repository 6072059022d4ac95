import { egressPorts, RouteTable } from '../../route/route-table';
import * as check from '../../support/check';
import { INTERNAL } from '../../support/internal';
import { describeNode, singleEdge, type Known, type NodeDefinition } from '../definition';

/** Options of `nodes.route`. */
export interface RouteOptions<Next extends string = string> {
  /** The name of the node that its packets go on to. */
  next: Next;
}

/** Checks, looks up and rewrites IPv4 and IPv6 packets, and chooses their egress port. */
export function route<const Next extends string>(
  routes: RouteTable,
  options: RouteOptions<Next>,
): NodeDefinition<Known<Next>> {
  const table = check.instance('routes', routes, RouteTable);
  const given = check.options('options', options, ['next']);
  return describeNode('route', {
    edges: singleEdge(given.next),
    prepare({ arriving }) {
      const egress = new Set(egressPorts(table));
      return {
        settings: { table: table[INTERNAL].use('graph.start') },
        leaving: arriving.map((ports) => ports && egress),
      };
    },
  });
}
