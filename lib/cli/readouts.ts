// The subcommands that print one snapshot.
import { drawGraph } from '../inspect/draw';
import { formatMetrics } from '../inspect/metrics';
import type { GraphSnapshot } from '../inspect/snapshot';
import * as check from '../support/check';
import { Failure, type Arguments } from './arguments';
import { jsonLine, print } from './output';
import { attachAsAsked } from './programs';

export async function graphCommand(given: Arguments): Promise<void> {
  const format = check.oneOf('--format', given.text('format') ?? 'dot', ['dot', 'mermaid']);
  const { graphs } = await (await attachAsAsked(given)).snapshot();
  if (graphs.length === 0) throw new Failure('the program has no running graph');
  const names = graphs.map(({ name }) => name);
  const wanted = given.text('graph') ?? (names.length === 1 ? names[0] : undefined);
  const graph = graphs[names.indexOf(check.oneOf('--graph', wanted, names))] as GraphSnapshot;
  await print(given.flag('json') ? jsonLine(graph) : drawGraph(graph, { format }));
}

export async function metricsCommand(given: Arguments): Promise<void> {
  const snapshot = await (await attachAsAsked(given)).snapshot();
  await print(given.flag('json') ? jsonLine(snapshot) : formatMetrics(snapshot));
}
