// Moves bursts through a ring on one thread, or from a worker by a ring or by messages.
// Usage: ring-bursts BURST-FILE
import { Worker } from 'node:worker_threads';
import { Eal, Ring, type RingMode } from 'node-dpdk';
import { programPath } from '../harness/paths';
import { contenderCpus } from '../harness/pinning';
import { BURST, BURSTS_PER_PASS, CAPACITY, readBurst } from '../inputs/bursts';
import type { ProducerData } from './burst-producer';
import { serveTasks, type Task } from './serve-tasks';

/** Messages have no back-pressure, so this is also the most that can be waiting. */
const MESSAGES_PER_PASS = 16_384;

const burst = readBurst(process.argv[2] ?? '');
const output = new Float64Array(burst.length);
const [, producerCpu] = contenderCpus();

function makeRing(capacity: number, mode: string): Ring {
  const sides = { producer: mode as RingMode, consumer: mode as RingMode };
  return new Ring({ capacity, elementSize: burst.byteLength / BURST, ...sides });
}

function startProducer(by: ProducerData['by']): Worker {
  const workerData: ProducerData = { cpu: producerCpu, burst, by };
  const worker = new Worker(programPath('burst-producer'), { workerData });
  worker.unref();
  return worker;
}

function requireTurn(stamp: number | undefined, expected: number): void {
  if (stamp !== expected) throw new Error(`burst ${stamp} came in place of ${expected}`);
}

function oneThread(mode: string): Task {
  const ring = makeRing(CAPACITY.oneThread, mode);
  const bursts = BURSTS_PER_PASS.oneThread;
  const pass = (): number => {
    let moved = 0;
    for (let i = 0; i < bursts; i++) {
      ring.enqueueBurst(burst);
      moved += ring.dequeueBurst(output);
    }
    if (moved !== bursts * BURST) throw new Error('the ring lost elements');
    return moved;
  };
  return { pass, output };
}

function twoThreads(mode: string): Task {
  const ring = makeRing(CAPACITY.twoThreads, mode);
  const producer = startProducer(ring);
  const bursts = BURSTS_PER_PASS.twoThreads;
  const pass = (): number => {
    producer.postMessage(bursts);
    for (let left = bursts - 1; left >= 0; left--) {
      while (ring.dequeueBurst(output) === 0);
      requireTurn(output[0], left);
    }
    return bursts * BURST;
  };
  return { pass, output };
}

function messages(by: 'burst' | 'element'): Task {
  const producer = startProducer(by);
  const bursts = by === 'burst' ? MESSAGES_PER_PASS : MESSAGES_PER_PASS / BURST;
  let [left, filled] = [0, 0];
  let finish: (items: number) => void;
  const take = (received: Float64Array): void => {
    requireTurn(received[0], --left);
    if (left > 0) return;
    output.set(received);
    finish(bursts * BURST);
  };
  const gather = (element: number): void => {
    output[filled] = element;
    filled = (filled + 1) % BURST;
    if (filled === 0) take(output);
  };
  producer.on('message', by === 'burst' ? take : gather);
  const pass = (): Promise<number> =>
    new Promise((resolve) => {
      [left, finish] = [bursts, resolve];
      producer.postMessage(bursts);
    });
  return { pass, output };
}

async function main(): Promise<void> {
  await Eal.init({ hugepages: false });
  await serveTasks({
    'one-thread': oneThread,
    'two-threads': twoThreads,
    'burst-messages': () => messages('burst'),
    'element-messages': () => messages('element'),
  });
}

void main();
