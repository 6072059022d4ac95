// Loads exact 5-tuple rules into the software engine, and prints a Load.
// Usage: node --expose-gc flow-loader objects|text RULES
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal, type FlowRuleInput } from 'node-dpdk';
import { exactRule, exactRuleText } from '../inputs/flow-rules';

export type Form = 'objects' | 'text';

export interface Load {
  rulesPerSecond: number;
  /** Growth for each rule. The resident set includes the heap. */
  residentBytes: number;
  heapBytes: number;
}

/** V8 gives pages back on other threads, some time after a collection. */
async function settledMemory(): Promise<NodeJS.MemoryUsage> {
  if (!globalThis.gc) throw new Error('run with --expose-gc');
  for (let i = 0; i < 2; i++) {
    globalThis.gc();
    await sleep(100);
  }
  return process.memoryUsage();
}

async function main(): Promise<void> {
  const [form, count] = [process.argv[2] as Form, Number(process.argv[3])];
  await using eal = await Eal.init({ vdevs: ['net_null0'], hugepages: false });
  const port = eal.port(0);
  await port.start();
  const make = form === 'text' ? exactRuleText : exactRule;
  const rules = Array.from({ length: count }, (_, number): FlowRuleInput => make(number));

  const before = await settledMemory();
  const start = performance.now();
  const flows = await port.flows.createBulk(rules, { engine: 'software' });
  const seconds = (performance.now() - start) / 1000;
  const after = await settledMemory();
  // Both are used here, so neither was collected: freed input would hide what the rules take.
  if (flows.length !== rules.length || port.flows.size !== count)
    throw new Error('rules are missing');

  const load: Load = {
    rulesPerSecond: count / seconds,
    residentBytes: (after.rss - before.rss) / count,
    heapBytes: (after.heapUsed - before.heapUsed) / count,
  };
  console.log(JSON.stringify(load));
}

void main();
