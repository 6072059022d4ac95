import type { Port } from '../ethdev/port';
import { existingFlows } from '../flow/flows';
import type { FlowCount, FlowStats } from '../flow/native';

/** A port may have a million rules, and a snapshot must stay cheap. */
const MOST_READ = 256;

export interface FlowHits extends FlowCount {
  id: number;
  rule: string;
}

export interface PortFlowsSnapshot {
  rules: number;
  /** What the software engine dropped, by cause. */
  lost: FlowStats;
  /** Of the first 256 rules, those that count. */
  counted: FlowHits[];
}

export async function flowsOf(port: Port): Promise<PortFlowsSnapshot | undefined> {
  const flows = existingFlows(port);
  if (!flows || port.closed) return undefined;
  const reads: Promise<FlowHits>[] = [];
  for (const flow of flows) {
    if (reads.length === MOST_READ) break;
    reads.push(flow.query().then((count) => ({ id: flow.id, rule: `${flow.rule}`, ...count })));
  }
  const results = await Promise.allSettled(reads);
  if (port.closed) return undefined;
  const counted = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  return { rules: flows.size, lost: flows.stats(), counted };
}
