// What a program does for each request, as the frames of its answer.
import type { Session } from '../../eal/session';
import { Port } from '../../ethdev/port';
import * as check from '../../support/check';
import { DpdkError } from '../../support/errors';
import { capture, unrefCapture, type CaptureOptions, type GraphEdge } from '../capture';
import { chooseGraph, severalError } from '../choose';
import { runningGraphs, snapshot } from '../snapshot';
import { trace } from '../trace';
import { encodeFrame, VERSION } from './protocol';

type Frames = AsyncGenerator<Buffer, void>;

function findPort(session: Session, wanted: unknown): Port {
  const ports = session.all(Port).sort((a, b) => a.id - b.id);
  const [first] = ports;
  if (!first) throw new DpdkError('ENODEV', 'attach', 'the program has no ports', 'give a node');
  if (wanted === undefined && ports.length === 1) return first;
  const port = ports.find(({ id, name }) => id === wanted || name === wanted);
  if (port) return port;
  const known = ports.map(({ id, name }) => `${id} (${name})`);
  if (wanted === undefined) throw severalError('port', known);
  throw check.outOfRange('port', `one of ${known.join(', ')}`, wanted);
}

function findSource(session: Session, from: unknown): Port | GraphEdge {
  const { port, ...edge } = check.options('from', from, ['port', 'graph', 'node', 'edge']);
  if (Object.keys(edge).length === 0) return findPort(session, port);
  if (port !== undefined) throw new TypeError("give either a port or a graph's node, not both");
  return { ...edge, graph: chooseGraph(runningGraphs(session), edge.graph) } as GraphEdge;
}

function onHangUp(hungUp: AbortSignal, stop: () => void): void {
  if (hungUp.aborted) stop();
  else hungUp.addEventListener('abort', stop);
}

async function* traceFrames(session: Session, given: unknown, hungUp: AbortSignal): Frames {
  const { graph, ...options } = check.record('options', given);
  using packets = await trace(chooseGraph(runningGraphs(session), graph), options);
  onHangUp(hungUp, () => packets.stop());
  yield encodeFrame('started');
  for await (const packet of packets) yield encodeFrame('value', packet);
}

async function* captureFrames(
  from: Port | GraphEdge,
  options: unknown,
  hungUp: AbortSignal,
): Frames {
  const stream = await capture(from, options as CaptureOptions);
  unrefCapture(stream);
  // This also ends it where the loop is never reached, as a connection always closes in the end.
  onHangUp(hungUp, () => void stream.stop().catch(() => stream.destroy()));
  yield encodeFrame('started');
  for await (const blocks of stream) {
    yield Buffer.concat([encodeFrame('value', stream.stats()), encodeFrame('pcapng', blocks)]);
  }
}

function parse(line: string): Record<string, unknown> {
  try {
    return check.record('the request', JSON.parse(line));
  } catch {
    throw check.wrongType('the request', 'an object in JSON', line);
  }
}

export async function* answer(line: string, session: Session, hungUp: AbortSignal): Frames {
  const { version, call, from, options } = parse(line);
  check.integer('version', version, VERSION, VERSION, 'of the protocol');
  switch (check.oneOf('call', call, ['snapshot', 'trace', 'capture'])) {
    case 'snapshot':
      yield encodeFrame('value', await snapshot());
      return;
    case 'trace':
      return yield* traceFrames(session, options, hungUp);
    case 'capture':
      return yield* captureFrames(findSource(session, from), options, hungUp);
  }
}
