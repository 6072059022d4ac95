import type { RemoteCaptureSource } from '../inspect/attach/attach';
import type { CaptureOptions } from '../inspect/capture';
import { Failure, UsageError, type Arguments } from './arguments';
import { openFile, refuseTerminal, standardOutput } from './capture-sink';
import { jsonLine, note, ReaderGone } from './output';
import { attachAsAsked } from './programs';
import { interruption } from './signals';

function sourceOf(given: Arguments): RemoteCaptureSource {
  const [port, graph, node, edge] = ['port', 'graph', 'node', 'edge'].map((o) => given.text(o));
  if (node !== undefined) {
    if (port !== undefined) throw new UsageError('give --port or --node, not both');
    return { graph, node, edge };
  }
  if (graph ?? edge) throw new UsageError('--graph and --edge need --node');
  return { port: port && /^\d+$/.test(port) ? Number(port) : port };
}

export async function captureCommand(given: Arguments): Promise<void> {
  const from = sourceOf(given);
  const options: CaptureOptions = {
    filter: given.filter,
    count: given.integer('count'),
    direction: given.text('direction') as CaptureOptions['direction'],
    // As for tcpdump, 0 means the default.
    snapLength:
      given.text('snap-length') === '0' ? undefined : given.integer('snap-length', 14, 65535),
  };
  const path = given.text('write') ?? '-';
  const json = given.flag('json');
  if (path === '-') refuseTerminal();

  const program = await attachAsAsked(given);
  const stream = await program.capture(from, options);
  const signal = interruption();
  signal.addEventListener('abort', () => void stream.stop());
  try {
    // Only now, so that a wrong filter leaves an existing file as it was.
    const sink = path === '-' ? standardOutput() : await openFile(path);
    if (!json) note(`capturing from pid ${program.pid}; Ctrl-C ends it`);
    try {
      for await (const blocks of stream) await sink.write(blocks as Buffer);
    } finally {
      await sink.close();
    }
  } catch (error) {
    if (!(error instanceof ReaderGone)) throw error;
    // Ctrl-C reaches the whole pipeline.
    if (!signal.aborted) throw new Failure(error.message);
  } finally {
    stream.destroy();
  }
  const { captured, lost } = stream.stats();
  if (json) process.stderr.write(jsonLine({ captured, lost }));
  else note(`${captured} ${captured === 1 ? 'packet' : 'packets'} captured, ${lost} lost`);
}
