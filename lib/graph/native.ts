import { nativeApi } from '../support/addon';
import type { Pulse } from './lcore/watchdog';
import type { IdleMode, NodeCounters, WalkTimes } from './stats';

export interface NativeNode {
  name: string;
  kind: string;
  edges: number[];
  labels: string[];
  settings: object;
  former: number | undefined;
}

export interface NativePlan {
  lcores: { cpus: number[]; socket: number }[];
  idle: IdleMode;
  timeWalks: boolean;
}

export const native = nativeApi<{
  graphCreate(nodes: NativeNode[], plan: NativePlan, previous: number | undefined): Promise<number>;
  graphReplace(old: number, next: number, together: boolean): void;
  graphRequestStop(graph: number): void;
  graphStats(graph: number): NodeCounters[][];
  graphPulses(graph: number): Pulse[];
  graphWalkTimes(graph: number): WalkTimes[];
}>();
