// What the examples print: a live table of nodes, and a last line for programs to read.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Graph, GraphStats } from 'node-dpdk';

const REFRESH_MS = 1000;
const count = (value: number): string => value.toLocaleString('en-US');
const ratio = (a: number, b: number, digits: number): string =>
  b > 0 ? (a / b).toFixed(digits) : '-';

/** Rates are over the time since `before`, or over the whole run. */
export function formatTable(now: GraphStats, before?: GraphStats): string {
  const micros = (now.seconds - (before?.seconds ?? 0)) * 1e6;
  const rows = Object.entries(now.nodes).map(([name, node]) => {
    const since = (field: 'calls' | 'packets' | 'cycles'): number =>
      node[field] - (before?.nodes[name]?.[field] ?? 0);
    const packets = since('packets');
    return [
      name,
      count(node.packets),
      ratio(packets, micros, 2),
      ratio(packets, since('calls'), 1),
      ratio(since('cycles'), packets, 1),
    ];
  });
  const lines = [['node', 'packets', 'Mpps', 'packets/call', 'cycles/packet'], ...rows].map((row) =>
    row
      .map((cell, column) => (column ? cell.padStart(column === 2 ? 8 : 16) : cell.padEnd(12)))
      .join(''),
  );
  lines.push(
    '',
    `${now.seconds.toFixed(1)} s: received ${count(now.received)}, forwarded ${count(now.forwarded)}`,
    ...Object.entries(now.dropped).map(([reason, n]) => `  dropped ${count(n)}: ${reason}`),
  );
  return `${lines.join('\n')}\n`;
}

export function formatJson(
  { seconds, received, forwarded, dropped }: GraphStats,
  extra?: object,
): string {
  const mpps = seconds > 0 ? forwarded / seconds / 1e6 : 0;
  return `${JSON.stringify({ seconds, received, forwarded, dropped, mpps, ...extra })}\n`;
}

/** Aborts on Ctrl-C or SIGTERM. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) {
    // npm passes on what the terminal has sent already, so only a later signal ends it by force.
    process.on(signal, () => {
      controller.abort();
      setTimeout(() => process.removeAllListeners(signal), 2000).unref();
    });
  }
  // A reader that has gone, as with `| head`, is no reason for a stack trace.
  process.stdout.on('error', () => controller.abort());
  return controller.signal;
}

interface WatchOptions {
  seconds?: number;
  json?: boolean;
  signal: AbortSignal;
  /** More fields for the line of JSON, read once the graph has stopped. */
  extra?: () => object;
}

/** Reports on a running graph until the time is up, `signal` aborts or an lcore is lost. */
export async function watch(
  graph: Graph,
  { seconds, json, signal, extra }: WatchOptions,
): Promise<void> {
  let shown = '';
  const show = (table: string): void => {
    const lines = shown.split('\n').length - 1;
    const erase = process.stdout.isTTY && lines > 0 ? `\x1b[${lines}F\x1b[J` : '\n';
    process.stdout.write(erase + (shown = table));
  };

  let before: GraphStats | undefined;
  const timer = setInterval(() => {
    const now = graph.stats();
    if (!json) show(formatTable(now, before));
    before = now;
  }, REFRESH_MS);
  const lost = new AbortController();
  graph.on('fault', ({ kind, lcore, count, error }) => {
    if (kind === 'stalled' || kind === 'died') lost.abort(error);
    else console.error(`lcore ${lcore} dropped ${count}: ${JSON.stringify(error.message)}`);
  });
  const end = AbortSignal.any([signal, lost.signal]);
  if (seconds !== undefined)
    await sleep(seconds * 1000, undefined, { signal: end }).catch(() => undefined);
  else if (!end.aborted) await once(end, 'abort');
  clearInterval(timer);

  await graph.stop();
  if (json) process.stdout.write(formatJson(graph.stats(), extra?.()));
  else show(formatTable(graph.stats()));
  lost.signal.throwIfAborted();
}

/** Runs a program. A failure is one line on stderr and exit code 1. */
export function runMain(name: string, main: () => Promise<void>): void {
  main().catch((thrown: Error & { suppressed?: Error }) => {
    // When closing fails as well, the first error is the cause.
    const error = thrown.suppressed ?? thrown;
    const message = error.message.replace(
      /\p{Cc}/gu,
      (c) => `\\u{${c.charCodeAt(0).toString(16)}}`,
    );
    console.error(`${name}: ${message}`);
    process.exitCode = 1;
  });
}
