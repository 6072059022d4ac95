import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { DpdkError } from '../support/errors';

export interface LcoreData {
  graph: number;
  index: number;
}

export type LcoreReport =
  | { attached: true }
  | ({ attached: false } & Pick<DpdkError, 'code' | 'operation' | 'reason' | 'remedy'>);

/** The main thread's end of one lcore. */
export class LcoreThread {
  /** Resolves when the thread is pinned and registered. It does not walk before `go()`. */
  readonly attached: Promise<void>;
  /** Resolves when the thread has ended, with the error that ended it, if any. */
  readonly ended: Promise<Error | undefined>;
  readonly #worker: Worker;

  constructor(data: LcoreData) {
    const worker = new Worker(join(__dirname, 'lcore-main.js'), {
      workerData: data,
      name: `lcore ${data.index}`,
      execArgv: [],
      // V8 aborts when it cannot reserve this, and the default is many times what an lcore needs.
      resourceLimits: { codeRangeSizeMb: 32 },
    });
    this.#worker = worker;
    this.ended = new Promise((resolve) => {
      let failure: Error | undefined;
      worker.on('error', (error) => (failure = error));
      worker.once('exit', () => resolve(failure));
    });
    this.attached = new Promise((resolve, reject) => {
      worker.once('message', (report: LcoreReport) => {
        if (report.attached) resolve();
        else reject(new DpdkError(report.code, report.operation, report.reason, report.remedy));
      });
      void this.ended.then((error) => {
        const reason = `an lcore's thread did not start: ${error?.message ?? 'it was ended'}`;
        reject(
          new DpdkError(
            'EAGAIN',
            'graph.start',
            reason,
            'raise the limits on open files, threads and memory (ulimit)',
          ),
        );
      });
    });
  }

  go(): void {
    this.#worker.postMessage('go');
  }
}
