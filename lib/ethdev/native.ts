import { nativeApi } from '../support/addon';
import type { PortPlan, RssPlan } from './port-plan';
import type { Link, PortInfo, PortStats, ReceivedFrame, Rss } from './types';

export const native = nativeApi<{
  inspectCapture(path: string, looped: boolean): Promise<[packets: number, longest: number]>;
  probe(name: string, devargs: string, loopedCaptures: string[]): Promise<number[]>;
  portInfo(port: number): PortInfo & { id: number; name: string; socket: number };
  portStart(
    port: number,
    plan: PortPlan,
    pool: number,
  ): Promise<[rx: number, tx: number, interrupts: 0 | 1]>;
  portRemoved(port: number): boolean;
  portStop(port: number): Promise<void>;
  portEgress(port: number): { mac: Buffer; mtu: number };
  portSetMac(port: number, mac: Uint8Array): void;
  portPromiscuous(port: number): boolean;
  portSetPromiscuous(port: number, on: boolean): void;
  portRss(port: number): Rss;
  portSetRss(port: number, rss: RssPlan): void;
  portLink(port: number): Link;
  portStats(port: number): PortStats;
  portXstats(port: number): Record<string, number>;
  portResetStats(port: number): void;
  portSend(
    port: number,
    frames: Uint8Array[],
    queue: number | undefined,
    meta: number | undefined,
  ): number;
  portReceive(port: number, queue: number, max: number): ReceivedFrame[];
}>();
