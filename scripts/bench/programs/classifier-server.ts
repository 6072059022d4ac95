// Usage: classifier-server FAMILY RULES TRACE. Prints what it found for the trace, and then answers
// each line of standard input, a Request, with a rate.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Eal, FlowClassifier, fiveTuple } from 'node-dpdk';

export interface Built {
  buildSeconds: number;
  memory: number;
  results: number[];
}

export interface Request {
  burst: number;
  passes: number;
}

function keyOf(line: string, keySize: 16 | 40): Buffer {
  const [src = '', dst = '', ...rest] = line.split('\t');
  const [srcPort, dstPort, protocol = 0] = rest.map(Number);
  const address = (text: string): string =>
    keySize === 40 ? text : [24, 16, 8, 0].map((shift) => (Number(text) >>> shift) & 255).join('.');
  return fiveTuple({ src: address(src), dst: address(dst), srcPort, dstPort, protocol }, keySize);
}

async function main(): Promise<void> {
  const [family, rulesPath = '', tracePath = ''] = process.argv.slice(2);
  const keySize = family === '4' ? 16 : 40;
  const lines = readFileSync(tracePath, 'utf8').trimEnd().split('\n');
  const keys = Buffer.concat(lines.map((line) => keyOf(line, keySize)));
  const rules = FlowClassifier.readRules(rulesPath);

  await using eal = await Eal.init();
  void eal;
  const classifier = new FlowClassifier();
  const started = performance.now();
  await classifier.add(rules);
  const buildSeconds = (performance.now() - started) / 1000;
  const results = new Int32Array(lines.length);
  classifier.classifyKeys(keys, results, keySize);
  const built: Built = { buildSeconds, memory: classifier.stats().memory, results: [...results] };
  console.log(JSON.stringify(built));

  for await (const line of createInterface({ input: process.stdin })) {
    const { burst, passes } = JSON.parse(line) as Request;
    const bursts = Array.from({ length: Math.ceil(lines.length / burst) }, (_, n) =>
      keys.subarray(n * burst * keySize, (n + 1) * burst * keySize),
    );
    const start = performance.now();
    for (let pass = 0; pass < passes; pass++) {
      for (const each of bursts) classifier.classifyKeys(each, results, keySize);
    }
    const rate = (passes * lines.length) / (performance.now() - start) / 1000;
    console.log(JSON.stringify({ rate }));
  }
}

void main();
