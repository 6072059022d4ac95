import { formatTrace } from '../inspect/trace-format';
import type { Arguments } from './arguments';
import { harmlessLines, jsonLine, note, print } from './output';
import { attachAsAsked } from './programs';
import { interruption } from './signals';

export async function traceCommand(given: Arguments): Promise<void> {
  const count = given.integer('count', 1, 1000) ?? 10;
  const options = { graph: given.text('graph'), node: given.text('node'), filter: given.filter };
  const program = await attachAsAsked(given);
  const tracing = await program.trace({ ...options, count });
  const signal = interruption();
  signal.addEventListener('abort', () => tracing.stop());
  if (process.stderr.isTTY) note(`tracing in pid ${program.pid}; Ctrl-C ends it`);
  let traced = 0;
  for await (const packet of tracing) {
    const gap = traced++ > 0 ? '\n' : '';
    await print(given.flag('json') ? jsonLine(packet) : gap + harmlessLines(formatTrace(packet)));
  }
  if (traced < count && !signal.aborted) {
    note(`the graph stopped after ${traced} of ${count} packets`);
  }
}
