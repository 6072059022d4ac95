// Prints the share of a CPU that the whole process takes while one lcore polls a silent port.
// Usage: idle-lcore SECONDS
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal, Graph, nodes } from 'node-dpdk';

const SETTLE_MS = 300;

async function main(): Promise<void> {
  await using eal = await Eal.init({ vdevs: ['net_ring0'], hugepages: false });
  await eal.port(0).start();
  const graph = new Graph({ rx: nodes.rx({ ports: eal.ports, next: 'tx' }), tx: nodes.tx() });
  await graph.start();
  await sleep(SETTLE_MS);

  const [before, start] = [process.cpuUsage(), performance.now()];
  await sleep(Number(process.argv[2]) * 1000);
  const { user, system } = process.cpuUsage(before);
  const share = (user + system) / 1000 / (performance.now() - start);
  if (graph.stats().nodes.rx.calls === 0) throw new Error('the lcore never polled');
  console.log(JSON.stringify({ share }));
}

void main();
