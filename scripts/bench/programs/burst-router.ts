// The l3fwd-graph example with another Rx burst size.
// Usage: burst-router BURST SECONDS EAL-ARGUMENT...
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal } from 'node-dpdk';
import { startRouter } from './looping-router';

async function main(): Promise<void> {
  const [burst, seconds, ...argv] = process.argv.slice(2);
  await using eal = await Eal.init(argv);
  const graph = await startRouter(eal, Number(burst));
  await sleep(Number(seconds) * 1000);
  await graph.stop();
  console.log(JSON.stringify(graph.stats()));
}

void main();
