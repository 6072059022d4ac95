// What is sent, and what must become of it.
import type { Port } from 'node-dpdk';
import { udp } from 'node-dpdk/testing';
import { CIRCLING, FAMILIES, NETWORKS, PORTS, REWRITTEN_PORT, type Family } from './plan';
import { exitOf, type Rig } from './rig';

/** The reason for packets that ingress rules drop, which no graph sees. */
export const INGRESS_DROP = 'ingressRule';

interface Fate {
  /** The one reason for which a packet may be dropped. Without it, all must arrive. */
  reason?: string;
  /** None may arrive. */
  blocked?: boolean;
}

export interface Stream extends Fate {
  kind: string;
  name: string;
  /** Both end in the room for a stamp. */
  frame: Buffer;
  expected: Buffer;
  /** The tester's port at which it comes out. */
  exit: Port;
  /** How often the graphs receive a packet that gets past the ingress rules. */
  passes: number;
  sent: number;
  arrived: number;
}

const STAMP_BYTES = 8;

/** A number and its complement, which together leave the UDP checksum as it is. */
export function stamp(frame: Buffer, serial: number): Buffer {
  frame.writeUInt32BE(serial, frame.length - STAMP_BYTES);
  frame.writeUInt32BE(~serial >>> 0, frame.length - STAMP_BYTES / 2);
  return frame;
}

export const stampOf = (frame: Buffer): number => frame.readUInt32BE(frame.length - STAMP_BYTES);

interface Way extends Fate {
  dst?: string;
  dstPort?: number;
  ttl?: number;
  /** For `exitOf`. */
  exit?: number;
  passes?: number;
  /** What rules change. */
  becomes?: { dst?: string; srcPort?: number };
}

function streamsOf(rig: Rig, family: Family): Stream[] {
  const stream = (kind: string, way: Way): Stream => {
    const { dst = family.steady.dst, dstPort = PORTS.plain, ttl = 64, passes = 1 } = way;
    const { link, hop } = exitOf(rig, way.exit ?? 0);
    const payload = stamp(Buffer.alloc(20 + 2 * (dstPort % 50)), 0);
    const fields = { src: family.src, dst, dstPort, ttl, payload };
    const rewrite = { srcMac: link.near.mac, dstMac: hop.mac, ttl: ttl - passes, ...way.becomes };
    return {
      kind,
      name: `${kind} ${family.name} to ${dst} port ${dstPort}`,
      frame: udp(fields),
      expected: udp({ ...fields, ...rewrite }),
      exit: link.far,
      passes,
      reason: way.reason,
      blocked: way.blocked,
      sent: 0,
      arrived: 0,
    };
  };
  const byPort = (kind: string, ports: number[], reason: string): Stream[] =>
    ports.map((dstPort) => stream(kind, { dstPort, reason }));

  return [
    stream('steady', { dstPort: PORTS.steady, becomes: { srcPort: REWRITTEN_PORT } }),
    // These keep an lcore busy at little cost to the main thread, so that changes meet packets.
    stream('circling', {
      dst: family.circling.dst,
      ttl: CIRCLING.first,
      passes: CIRCLING.first - CIRCLING.last + 1,
      becomes: { dst: family.steady.dst },
    }),
    stream('banned', { dstPort: PORTS.banned, reason: INGRESS_DROP, blocked: true }),
    stream('refused', { dstPort: PORTS.refused, reason: 'denied', blocked: true }),
    stream('expiring', { ttl: 1, reason: 'ttlExpired', blocked: true }),
    ...NETWORKS.map((network) =>
      stream('routes change', { dst: family.host(network), exit: network, reason: 'noRoute' }),
    ),
    ...byPort('ingress rules change', PORTS.ingress, INGRESS_DROP),
    ...byPort('egress rules change', PORTS.egress, 'flowRule'),
    ...byPort('script changes', PORTS.scripted, 'filtered'),
    ...byPort('classifier changes', PORTS.classified, 'denied'),
  ];
}

export const makeStreams = (rig: Rig): Stream[] =>
  FAMILIES.flatMap((family) => streamsOf(rig, family));
