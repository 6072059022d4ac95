// Reads DPDK's heap through its telemetry client, as Node has no socket of the kind that this takes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

/** Where scripts/setup.sh puts a tool that it does not install. */
const TOOLS = join(__dirname, '../../../.cache');

export interface DpdkHeap {
  allocatedBytes(): Promise<number>;
  close(): void;
}

export async function watchDpdkHeap(): Promise<DpdkHeap> {
  const client = spawn('dpdk-telemetry.py', ['-f', 'node-dpdk'], {
    env: { ...process.env, PATH: `${process.env.PATH}:${TOOLS}`, PYTHONUNBUFFERED: '1' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  await once(client, 'spawn');
  // A client that has gone shows as a missing reply.
  client.stdin.on('error', () => undefined);
  const replies = createInterface(client.stdout)[Symbol.asyncIterator]();
  return {
    async allocatedBytes() {
      client.stdin.write('/eal/heap_info,0\n');
      const reply = String((await replies.next()).value ?? 'no reply');
      const bytes = /"Alloc_size": (\d+)/.exec(reply)?.[1];
      if (bytes === undefined) throw new Error(`telemetry did not give DPDK's heap: ${reply}`);
      return Number(bytes);
    },
    close: () => void client.stdin.end(),
  };
}
