import type { Port } from '../ethdev/port';
import type { Flow } from '../flow/flow';
import { existingFlows, storeOf, type Flows } from '../flow/flows';
import type { FlowCount, FlowStats } from '../flow/stats';
import { DpdkError } from '../support/errors';
import { unlessBusy } from './unless-busy';

/** A port may have a million rules, and a snapshot must stay cheap. */
const MOST_READ = 256;

/** One rule's counter in a snapshot. */
export interface FlowHits extends FlowCount {
  /** The flow's id on its port. */
  id: number;
  /** The rule in testpmd's words. */
  rule: string;
}

/** A port's flow rules in a snapshot. */
export interface PortFlowsSnapshot {
  /** The number of flows. */
  rules: number;
  /** What the software engine dropped, by cause. */
  lost: FlowStats;
  /** Those that have a `count` action, among at most 256 of the rules. */
  counted: FlowHits[];
}

/** A rule never changes, and decoding it costs more than reading it. Undefined without a counter. */
const texts = new WeakMap<Flow, string | undefined>();

function textIfCounted(flow: Flow): string | undefined {
  if (!texts.has(flow)) {
    const { rule } = flow;
    texts.set(
      flow,
      rule.actions.some(({ type }) => type === 'count') ? rule.toString() : undefined,
    );
  }
  return texts.get(flow);
}

async function hitsOf(flows: Flows): Promise<FlowHits[]> {
  const store = storeOf(flows);
  const counted: FlowHits[] = [];
  // One at a time, so that a change in the driver waits for at most one reading.
  for (const flow of store.list(MOST_READ)) {
    try {
      const rule = textIfCounted(flow);
      if (rule) counted.push({ id: flow.id, rule, ...(await store.query(flow, false)) });
    } catch (error) {
      // It is being destroyed, or its driver cannot count.
      if (!(error instanceof DpdkError)) throw error;
    }
  }
  return counted;
}

export async function flowsOf(port: Port): Promise<PortFlowsSnapshot | undefined> {
  const flows = existingFlows(port);
  if (!flows) return undefined;
  const counted = await hitsOf(flows);
  const lost = unlessBusy(() => flows.stats());
  return lost && { rules: flows.size, lost, counted };
}
