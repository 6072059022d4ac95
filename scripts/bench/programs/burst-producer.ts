// The worker of ring-bursts.ts. Each message asks it for that many bursts.
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import { Ring } from 'node-dpdk';
import { pinThread } from '../harness/pinning';

export interface ProducerData {
  cpu: number;
  burst: Float64Array;
  /** A ring to enqueue to, or what each message holds. */
  by: Ring | 'burst' | 'element';
}

const { cpu, burst, by } = workerData as ProducerData;
const port = parentPort as MessagePort;

function sender(): () => void {
  if (by === 'burst') return () => port.postMessage(burst);
  if (by === 'element') return () => burst.forEach((element) => port.postMessage(element));
  const ring = Ring.from(by);
  return () => {
    while (ring.enqueueBurst(burst) === 0);
  };
}

const send = sender();
pinThread(cpu);
port.on('message', (bursts: number) => {
  for (let left = bursts - 1; left >= 0; left--) {
    burst[0] = left;
    send();
  }
});
