// Routes between two looping ports, and answers each line of "SECONDS" with a rate in Mpps. The line
// "check" compares the rules' counts with the traffic.
// Usage: flow-router RULES FRAMES EAL-ARGUMENT...
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal, Graph, Mempool, RouteTable, nodes, type Flow, type Port } from 'node-dpdk';
import { forwardingRate } from '../harness/traffic';
import { mixedRules } from '../inputs/flow-rules';

const WARM_UP_MS = 100;
/** Enough for a frame of 64 bytes. net_pcap keeps the whole capture in mbufs. */
const DATA_ROOM = 64;

async function timedRun(graph: Graph, seconds: number): Promise<number> {
  await graph.start({ idle: 'poll' });
  await sleep(WARM_UP_MS);
  const before = graph.stats();
  await sleep(seconds * 1000);
  const after = graph.stats();
  await graph.stop();
  forwardingRate(graph.stats());
  return (after.forwarded - before.forwarded) / (after.seconds - before.seconds) / 1e6;
}

async function checkHits(port: Port, flows: Flow[]): Promise<void> {
  if (flows.length === 0) return;
  let [total, fewest, most] = [0, Infinity, 0];
  for (const flow of flows) {
    const { hits } = await flow.query();
    [total, fewest, most] = [total + hits, Math.min(fewest, hits), Math.max(most, hits)];
  }
  const { rxPackets } = port.stats();
  if (total === rxPackets && fewest > 0 && most - fewest <= 1) return;
  throw new Error(`${rxPackets} packets gave ${total} hits, from ${fewest} to ${most} a rule`);
}

async function main(): Promise<void> {
  const [rules, frames, ...argv] = process.argv.slice(2);
  await using eal = await Eal.init(argv);
  const { ports } = eal;
  const queues = { rxQueues: 1, txQueues: 1 };
  const capacity = ports.length * (eal.port(0).poolNeeds(queues).size + Number(frames));
  const pool = new Mempool({ capacity, dataRoom: DATA_ROOM });
  const routes = new RouteTable();
  const flows = new Map<Port, Flow[]>();
  for (const port of ports) {
    await port.start({ ...queues, pool });
    routes.add(`198.18.${port.id}.0/24`, { port, mac: `02:00:00:00:00:0${port.id}` });
    const own = mixedRules(Number(rules), 1 - port.id);
    flows.set(port, await port.flows.createBulk(own, { engine: 'software' }));
  }
  const graph = new Graph({
    rx: nodes.rx({ ports, next: 'route' }),
    route: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });

  console.log('{}');
  for await (const line of createInterface({ input: process.stdin })) {
    if (line === 'check') for (const [port, own] of flows) await checkHits(port, own);
    console.log(
      JSON.stringify(line === 'check' ? {} : { mpps: await timedRun(graph, Number(line)) }),
    );
  }
}

void main();
