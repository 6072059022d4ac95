// The program of an lcore's worker thread.
import { parentPort, workerData } from 'node:worker_threads';
import { nativeApi } from '../support/addon';
import { DpdkError } from '../support/errors';
import type { LcoreData, LcoreReport } from './lcore-thread';

const native = nativeApi<{
  lcoreAttach(graph: number, index: number): void;
  lcoreRunSlice(): boolean;
}>();

// The event loop gets a turn between slices, so that terminate() and process.exit() work.
function walk(): void {
  if (native().lcoreRunSlice()) setImmediate(walk);
}

function attach({ graph, index }: LcoreData): LcoreReport {
  try {
    native().lcoreAttach(graph, index);
    parentPort?.once('message', walk);
    return { attached: true };
  } catch (error) {
    if (!(error instanceof DpdkError)) throw error;
    const { code, operation, reason, remedy } = error;
    return { attached: false, code, operation, reason, remedy };
  }
}

parentPort?.postMessage(attach(workerData as LcoreData));
