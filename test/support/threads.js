const { once } = require('node:events');
const { Worker } = require('node:worker_threads');
const { ROOT } = require('./process');

/** Returns a function that calls `main(dpdk, workerData, parentPort)` in a plain worker thread. */
function useWorkers() {
  let workers = [];
  afterEach(async () => {
    await Promise.all(workers.map((worker) => worker.terminate()));
    workers = [];
  });

  return (main, workerData) => {
    const worker = new Worker(
      `const { parentPort, workerData } = require('node:worker_threads');
       Promise.resolve((${main})(require(${JSON.stringify(ROOT)}), workerData, parentPort))
         .then((result) => parentPort.postMessage({ result }));`,
      { eval: true, workerData },
    );
    workers.push(worker);
    const messages = [];
    worker.on('message', (message) => messages.push(message));
    // Through JSON, as what comes from a worker is of another realm than jest's.
    const done = once(worker, 'exit').then(() => {
      const result = messages.at(-1)?.result;
      return result === undefined ? result : JSON.parse(JSON.stringify(result));
    });
    return { worker, done, next: async () => (await once(worker, 'message'))[0] };
  };
}

const sharedWords = (length) => new Int32Array(new SharedArrayBuffer(4 * length));

/** An array whose memory has gone elsewhere. */
function detached(array) {
  structuredClone(array.buffer, { transfer: [array.buffer] });
  return array;
}

module.exports = { useWorkers, sharedWords, detached };
