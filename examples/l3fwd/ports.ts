// Sets up ports and pools as the C program does.
import { Mempool, type Port, type PortOptions } from 'node-dpdk';
import type { Arguments } from './arguments';
import type { Layout } from './layout';

/** An Ethernet header and its CRC. */
const FRAME_OVERHEAD = 18;

function optionsFor(port: Port, rxQueues: number, lcores: number, args: Arguments): PortOptions {
  const byAddress = port.info.rssTypes.filter((type) => !/Tcp|Udp|Sctp/.test(type));
  return {
    rxQueues,
    txQueues: Math.min(Math.max(lcores, rxQueues), port.info.maxTxQueues),
    mtu: args.maxPacketLength && args.maxPacketLength - FRAME_OVERHEAD,
    rss: rxQueues > 1 && byAddress.length > 0 ? { types: byAddress } : undefined,
  };
}

export async function startPorts(
  { ports, queues, lcores }: Layout,
  args: Arguments,
): Promise<void> {
  const plans = ports.map((port) => {
    const polled = queues.filter((queue) => queue.port === port);
    const options = optionsFor(port, polled.length, lcores.length, args);
    const socket = args.numa ? (lcores[polled[0]?.lcore ?? 0]?.socket ?? 0) : 0;
    const pool = args.perPortPool ? port.name : `socket ${socket}`;
    return { port, options, socket, pool, needs: port.poolNeeds(options) };
  });

  const pools = new Map<string, Mempool>();
  for (const { port, options, socket, pool: name } of plans) {
    const needs = plans.filter((plan) => plan.pool === name).map((plan) => plan.needs);
    const capacity = needs.reduce((sum, need) => sum + need.size, 0);
    const dataRoom = Math.max(...needs.map((need) => need.dataRoom));
    if (!pools.has(name)) pools.set(name, new Mempool({ name, capacity, dataRoom, socket }));
    await port.start({ ...options, pool: pools.get(name) });
    try {
      if (args.promiscuous) port.setPromiscuous(true);
    } catch (error) {
      console.error(`warning: ${(error as Error).message}`);
    }
  }
}

/** Warns of packets that never reached the graph, and so are not among its drops. */
export function reportLosses(port: Port): void {
  const { rxErrors, rxMissed, rxNoMbuf } = port.stats();
  if (rxErrors + rxMissed + rxNoMbuf === 0) return;
  console.error(
    `warning: port ${port.id} had ${rxErrors} receive errors, ${rxMissed} missed packets and ${rxNoMbuf} mbuf shortages`,
  );
}
