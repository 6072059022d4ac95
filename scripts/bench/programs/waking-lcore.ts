// Prints what an idle lcore on net_tap costs, and how long a packet after a pause takes to pass it.
// It makes an interface, and so must run in a network namespace of its own.
// Usage: waking-lcore MODE SECONDS
import { existsSync, writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal, Graph, PacketRing, nodes, type IdleMode, type Port } from 'node-dpdk';
import { contenderCpus, pinThread } from '../harness/pinning';
import { median } from '../harness/samples';

export interface Waking {
  /** Of one CPU, for the whole process. */
  idlePercent: number;
  medianMicros: number;
  p99Micros: number;
}

const SETTLE_MS = 300;
const PACKETS_A_SECOND = 200;
const WARM_UP_PACKETS = 10_000;
const LOST_MS = 2000;
const NO_IPV6 = '/proc/sys/net/ipv6/conf/default/disable_ipv6';

async function idlePercent(seconds: number): Promise<number> {
  const [before, start] = [process.cpuUsage(), performance.now()];
  await sleep(seconds * 1000);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 10 / (performance.now() - start);
}

function delays(wire: Port, out: PacketRing, count: number, pauseMs: () => number): number[] {
  const frames = [Buffer.alloc(60, 2)];
  const micros = [];
  while (micros.length < count) {
    // A sender that slept would add its own waking.
    for (const due = performance.now() + pauseMs(); performance.now() < due;);
    const start = performance.now();
    wire.send(frames);
    while (out.count === 0) {
      if (performance.now() - start > LOST_MS) throw new Error('a packet was lost');
    }
    micros.push((performance.now() - start) * 1000);
    if (out.receive().length !== 1) throw new Error('a stray packet arrived');
  }
  return micros.sort((a, b) => a - b);
}

async function main(idle: IdleMode, seconds: number): Promise<void> {
  // In a new namespace not even the loopback has an address.
  if (Object.keys(networkInterfaces()).length > 0) throw new Error('run it under "unshare --net"');
  if (existsSync(NO_IPV6)) writeFileSync(NO_IPV6, '1');
  const vdevs = ['net_tap0,iface=bench', 'net_af_packet0,iface=bench'];
  await using eal = await Eal.init({ vdevs, hugepages: false });
  const [tap, wire] = [eal.port(0), eal.port(1)];
  await tap.start({ rxInterrupts: idle === 'interrupt' });
  await wire.start();
  const out = new PacketRing({ capacity: 64 });
  const graph = new Graph({ rx: nodes.rx({ ports: [tap], next: 'out' }), out: nodes.enqueue(out) });
  const [lcoreCpu, senderCpu] = contenderCpus();
  await graph.start({ idle, cpus: [lcoreCpu] });
  pinThread(senderCpu);
  await sleep(SETTLE_MS);

  const percent = await idlePercent(seconds);
  delays(wire, out, WARM_UP_PACKETS, () => 0);
  // At random, so as not to fall in step with the sleeps of back-off.
  const micros = delays(wire, out, seconds * PACKETS_A_SECOND, () => 3 + Math.random() * 5);
  const used = graph.stats().lcores[0]?.idle;
  if (used?.mode !== idle) throw new Error(`the lcore backed off: ${used?.reason}`);
  const result: Waking = {
    idlePercent: percent,
    medianMicros: median(micros),
    p99Micros: micros[Math.ceil(micros.length * 0.99) - 1] ?? NaN,
  };
  console.log(JSON.stringify(result));
}

void main(process.argv[2] as IdleMode, Number(process.argv[3]));
