import type { Port } from '../ethdev/port';
import type { ReceivedFrame } from '../ethdev/types';
import type { Flow } from '../flow/flow';
import '../flow/flows';
import type { FlowRuleInput } from '../flow/rule/pack';
import type { FlowStats } from '../flow/stats';
import type { Drops } from '../graph/stats';
import * as check from '../support/check';
import { checkFrames, checkLength, type FrameInput } from './frames';
import { arrive, noRoomError, peerOf, receiveAll, withPort } from './link';
import { Outlets, runs } from './outlets';

const RX_QUEUES = 4;
/** Leaves room for copies in a queue of the flow engine. */
const BATCH = 64;

/** Options of `runFlows`. */
export interface RunFlowsOptions {
  /** A linked port, whose own rules apply too. Default: a new one with 4 queues. */
  port?: Port;
  /** Whether the port sends the packets. Default: true when all the rules are for egress. */
  egress?: boolean;
}

/** What `runFlows` gives. */
export interface FlowsResult {
  /** What each Rx queue received, in order. For egress, those of the port's far end. */
  queues: ReceivedFrame[][];
  /** What rules sent on by linked ports. */
  sent: Map<Port, Buffer[]>;
  /** By the names of `port.flows.stats()`. Those that never applied are absent. */
  dropped: Drops;
  /** For each rule, what its `count` action saw, if it has one. */
  hits: (number | undefined)[];
}

async function hitsOf(flow: Flow): Promise<number | undefined> {
  const counts = flow.rule.actions.some(({ type }) => type === 'count');
  return counts ? (await flow.query()).hits : undefined;
}

function dropsSince(before: FlowStats, port: Port): Drops {
  const after = port.flows.stats();
  const reasons = Object.keys(after) as (keyof FlowStats)[];
  const counts = reasons.map((reason) => [reason, after[reason] - before[reason]] as const);
  return Object.fromEntries(counts.filter(([, count]) => count > 0));
}

function pass(port: Port, frames: Uint8Array[], egress: boolean): Omit<FlowsResult, 'hits'> {
  const reader = egress ? (peerOf(port) as Port) : port;
  const queues = Array.from({ length: reader.config?.rxQueues ?? 0 }, (): ReceivedFrame[] => []);
  const outlets = new Outlets(new Set([reader]));
  const before = port.flows.stats();
  for (let done = 0; done < frames.length;) {
    const batch = frames.slice(done, done + BATCH);
    const taken = egress ? port.send(batch, { queue: 0 }) : arrive(port, 0, batch);
    if (taken === 0) throw noRoomError(port);
    done += taken;
    receiveAll(reader, (frame, queue) => queues[queue]?.push(frame));
    outlets.gather();
  }
  return { queues, sent: outlets.gather(), dropped: dropsSince(before, port) };
}

/** Creates flow rules on a port, puts the packets through them, and destroys them again. */
export async function runFlows(
  rules: FlowRuleInput | readonly FlowRuleInput[],
  packets: Iterable<FrameInput>,
  options: RunFlowsOptions = {},
): Promise<FlowsResult> {
  const given = check.options('options', options, ['port', 'egress']);
  const egress = check.optional(check.boolean, 'egress', given.egress);
  const frames = checkFrames(packets, (data, _, name) => checkLength(name, data));
  const list = (Array.isArray(rules) ? rules : [rules]) as FlowRuleInput[];
  return runs.run(() =>
    withPort(given.port, RX_QUEUES, async (port) => {
      const flows = await port.flows.createBulk(list);
      try {
        const allEgress = flows.length > 0 && flows.every((flow) => flow.rule.egress);
        const result = pass(port, frames, egress ?? allEgress);
        return { ...result, hits: await Promise.all(flows.map(hitsOf)) };
      } finally {
        await Promise.all(flows.map((flow) => flow.destroy()));
      }
    }),
  );
}
