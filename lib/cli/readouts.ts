// The subcommands that print one snapshot.
import { chooseGraph } from '../inspect/choose';
import { drawGraph } from '../inspect/draw';
import { formatMetrics } from '../inspect/metrics';
import * as check from '../support/check';
import type { Arguments } from './arguments';
import { jsonLine, print } from './output';
import { attachAsAsked } from './programs';

export async function graphCommand(given: Arguments): Promise<void> {
  const format = check.oneOf('--format', given.text('format') ?? 'dot', ['dot', 'mermaid']);
  const { graphs } = await (await attachAsAsked(given)).snapshot();
  const graph = chooseGraph(graphs, given.text('graph'));
  await print(given.flag('json') ? jsonLine(graph) : drawGraph(graph, { format }));
}

export async function metricsCommand(given: Arguments): Promise<void> {
  const snapshot = await (await attachAsAsked(given)).snapshot();
  await print(given.flag('json') ? jsonLine(snapshot) : formatMetrics(snapshot));
}
