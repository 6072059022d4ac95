// The /graph commands of DPDK's telemetry socket.
import { Session } from '../eal/session';
import type { Graph } from '../graph/graph';
import type { Drops, GraphStats, TrafficStats } from '../graph/stats';
import { native } from '../support/addon';
import { runningGraphs } from './snapshot';
import { failure, keyOf, page, type Dictionary, type Reply } from './telemetry-reply';

const LIST = '/graph/list';

const total = (drops: Drops): number => Object.values(drops).reduce((sum, n) => sum + n, 0);

function traffic({ received, forwarded, dropped }: TrafficStats): Record<string, number> {
  return { received, forwarded, dropped: total(dropped) };
}

function ownCounters(counters: Record<string, number>): Dictionary {
  // A script may count in fractions or below zero, and telemetry has only unsigned integers.
  const whole = (count: number): number => Math.min(Math.max(Math.round(count) || 0, 0), 2 ** 63);
  return Object.fromEntries(Object.entries(counters).map(([name, n]) => [keyOf(name), whole(n)]));
}

interface Table {
  help: string;
  rows(stats: GraphStats): [string, number | Dictionary][];
}

const TABLES: Record<string, Table> = {
  '/graph/stats': {
    help: "a graph's packets",
    rows: (stats) =>
      Object.entries({ ...traffic(stats), milliseconds: Math.round(stats.seconds * 1000) }),
  },
  '/graph/drops': {
    help: 'dropped packets by reason',
    rows: ({ dropped }) => Object.entries(dropped),
  },
  '/graph/nodes': {
    help: 'calls, packets, cycles and drops by node',
    rows: ({ nodes }) =>
      Object.entries(nodes).map(([name, { calls, packets, cycles, dropped }]) => [
        name,
        { calls, packets, cycles, dropped: total(dropped) },
      ]),
  },
  '/graph/counters': {
    help: "the nodes' own counters",
    rows: ({ nodes }) =>
      Object.entries(nodes)
        .filter(([, { counters }]) => Object.keys(counters).length > 0)
        .map(([name, { counters }]) => [name, ownCounters(counters)]),
  },
  '/graph/lcores': {
    help: 'packets by lcore',
    rows: ({ lcores }) => lcores.map((lcore, index) => [`${index}`, traffic(lcore)]),
  },
};

function findGraph(graphs: Graph[], name: string): Graph | undefined {
  if (name === '') return graphs.length === 1 ? graphs[0] : undefined;
  return graphs.find((g) => keyOf(g.name) === name) ?? graphs.find((g) => g.name === name);
}

function replyTo(command: string, parameters: string): Reply {
  const graphs = Session.current ? runningGraphs(Session.current) : [];
  if (command === LIST) return graphs.map((graph) => keyOf(graph.name));
  if (graphs.length === 0) return failure('no graph is running');

  const [name = '', first = '0', ...rest] = parameters.split(',');
  const graph = findGraph(graphs, name);
  if (!graph) return failure(`give a name from ${LIST}`);
  if (!/^\d{1,9}$/.test(first) || rest.length > 0)
    return failure("after the graph's name, give only the number of the first row");
  return page((TABLES[command] as Table).rows(graph.stats()), Number(first));
}

function answerRequest(): void {
  const request = native().telemetryRequest();
  if (!request) return;
  try {
    native().telemetryAnswer(request.serial, replyTo(request.command, request.parameters));
  } catch {
    native().telemetryAnswer(request.serial, failure('the graph cannot be read just now'));
  }
}

/** Before the EAL starts, and opens its socket. Nothing runs until a client asks. */
export function serveTelemetry(): void {
  native().telemetryServe(answerRequest);
  native().telemetryAddCommand(LIST, 'Returns the running graphs. Takes no parameters');
  for (const [command, { help }] of Object.entries(TABLES))
    native().telemetryAddCommand(command, `Returns ${help}. Parameters: [graph[,first row]]`);
}
