// The tables of `top`, as cells of text.
import type { DropRate, GraphRates, Rates } from './rates';

export interface Table {
  /** What its rows are, in the singular. */
  noun: string;
  /** The first two columns are text, and the others numbers. */
  heading: string[];
  /** Where not all rows fit, the heaviest stay. */
  rows: { cells: string[]; weight: number }[];
}

/** Three figures and a prefix, as in 1.23M. */
export function compact(value: number): string {
  if (value < 999.5) return `${Number(value.toFixed(value < 10 ? 2 : 0))}`;
  const rounded = Number(value.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(rounded) / 3), 6);
  return `${(rounded / 1000 ** power).toPrecision(3)}${' kMGTPE'[power]}`;
}

function precise(value: number | null): string {
  if (value === null) return '-';
  if (value > 0 && value < 0.05) return '<0.1';
  return value < 999.95 ? value.toFixed(1) : compact(value);
}

/** Some drivers count no bytes. */
function traffic(packets: number, bits: number): string[] {
  return [compact(packets), packets > 0 && bits === 0 ? '-' : compact(bits)];
}

export function tablesOf({ ports, graphs, pools }: Rates): Table[] {
  const within = (graph: GraphRates, name: string | number): string =>
    graphs.length > 1 ? `${graph.name}/${name}` : `${name}`;
  const dropRow = (where: string, { reason, pps, total }: DropRate): Table['rows'][number] => ({
    cells: [reason, where, compact(pps), compact(total)],
    weight: pps,
  });
  return [
    {
      noun: 'port',
      heading: ['PORT', 'link', 'rx pkt/s', 'rx bit/s', 'tx pkt/s', 'tx bit/s'],
      rows: ports.map(({ id, name, link, rxPps, txPps, ...port }) => ({
        cells: [
          `${id} ${name}`,
          link,
          ...traffic(rxPps, port.rxBitsPerSecond),
          ...traffic(txPps, port.txBitsPerSecond),
        ],
        weight: rxPps + txPps,
      })),
    },
    {
      noun: 'lcore',
      heading: ['LCORE', 'idle', 'in pkt/s', 'out pkt/s', 'drop/s', 'cycles/pkt'],
      rows: graphs.flatMap((graph) =>
        graph.lcores.map((lcore, n) => ({
          cells: [
            `${within(graph, n)} on CPU ${lcore.cpus.join(',')}`,
            lcore.idle,
            ...[lcore.receivedPps, lcore.forwardedPps, lcore.droppedPps].map(compact),
            precise(lcore.cyclesPerPacket),
          ],
          weight: lcore.receivedPps,
        })),
      ),
    },
    {
      noun: 'node',
      heading: ['NODE', 'kind', 'pkt/s', 'pkt/call', 'drop/s', 'cycles/pkt'],
      rows: graphs.flatMap((graph) =>
        graph.nodes.map((node) => ({
          cells: [
            ...[within(graph, node.name), node.kind, compact(node.pps)],
            ...[precise(node.packetsPerCall), compact(node.droppedPps)],
            precise(node.cyclesPerPacket),
          ],
          weight: node.pps,
        })),
      ),
    },
    {
      noun: 'drop reason',
      heading: ['DROP', 'at', 'pkt/s', 'total'],
      rows: [
        ...ports.flatMap(({ id, drops }) => drops.map((drop) => dropRow(`port ${id}`, drop))),
        ...graphs.flatMap((graph) =>
          graph.drops.map((drop) => dropRow(within(graph, drop.node), drop)),
        ),
      ],
    },
    {
      noun: 'pool',
      heading: ['POOL', '', 'size', 'in use', 'use'],
      rows: pools.map(({ name, size, inUse }) => ({
        cells: [name, '', `${size}`, `${inUse}`, `${Math.round((100 * inUse) / size)}%`],
        weight: inUse / size,
      })),
    },
    {
      noun: 'flow',
      heading: ['FLOW (port/rule)', '', 'hits/s', 'hits'],
      rows: ports.flatMap((port) =>
        port.flows.map(({ id, rule, pps, hits }) => ({
          cells: [`${port.id}/${id} ${rule}`, '', compact(pps), compact(hits)],
          weight: pps,
        })),
      ),
    },
  ].filter(({ rows }) => rows.length > 0);
}
