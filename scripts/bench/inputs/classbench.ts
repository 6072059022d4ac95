// Seeded rules in ClassBench's format, shaped like an access list, and a trace that hits them.
import { seededRandom, type Random } from './random';
import type { Family } from './route-set';

export interface ClassBench {
  rules: string;
  /** A line for each header: source, destination, both ports and protocol. */
  trace: string;
}

type Range = [from: number, to: number];

interface Prefix {
  address: bigint;
  length: number;
}

const SITES = 40;
const SERVICES = [20, 21, 22, 23, 25, 53, 80, 110, 123, 143, 161, 443, 993, 1521, 3306, 5060, 8080];
/** Each entry is equally likely. Zero stands for any protocol. */
const PROTOCOLS = [6, 6, 6, 6, 6, 6, 17, 17, 1, 0];
const SHAPES = {
  4: { bits: 32, site: 16, lengths: [16, 22, 23, 24, 24, 24, 28, 30, 32, 32, 32, 32] },
  6: { bits: 128, site: 32, lengths: [32, 44, 48, 48, 56, 64, 64, 64, 128, 128, 128, 128] },
};
/** One address in this many is a wildcard, and one header in this many is aimed at no rule. */
const WILD = 50;
const ANY_PORT: Range = [0, 65535];

const pick = <T>(random: Random, items: T[]): T => items[random(items.length)] as T;

function ports(random: Random, percentOpen: number): Range {
  if (random(100) < percentOpen) return ANY_PORT;
  const from = random(2) ? pick(random, SERVICES) : 1024 + random(30_000);
  const exact: Range = [from, from];
  return pick(random, [exact, exact, exact, [from, from + random(200)], [1024, 65535], [0, 1023]]);
}

export function makeClassBench(family: Family, ruleCount: number, headers: number): ClassBench {
  const random = seededRandom();
  const { bits, site, lengths } = SHAPES[family];
  const everything: Prefix = { address: 0n, length: 0 };
  const inside = (outer: Prefix, length = bits): Prefix => {
    let tail = 0n;
    for (let i = outer.length; i < length; i++) tail = (tail << 1n) | BigInt(random(2));
    return { address: outer.address | (tail << BigInt(bits - length)), length };
  };
  const format = ({ address }: Prefix): string =>
    family === 4
      ? [24n, 16n, 8n, 0n].map((shift) => (address >> shift) & 255n).join('.')
      : address
          .toString(16)
          .padStart(32, '0')
          .replace(/.{4}(?!$)/g, '$&:');

  const sites = Array.from({ length: SITES }, () => inside(everything, site));
  const prefix = (): Prefix => inside(pick(random, sites), pick(random, lengths));
  const rules = Array.from({ length: ruleCount }, () => {
    const protocol = pick(random, PROTOCOLS);
    const hasPorts = protocol === 6 || protocol === 17;
    const wild = random(WILD);
    return {
      prefixes: [0, 1].map((side) => (wild === side ? everything : prefix())),
      ranges: [90, 20].map((open) => (hasPorts ? ports(random, open) : ANY_PORT)),
      protocol,
    };
  });

  const ruleLines = rules.map(({ prefixes, ranges, protocol }) => [
    ...prefixes.map((each) => `${format(each)}/${each.length}`),
    ...ranges.map((range) => range.join(' : ')),
    `0x${protocol.toString(16).padStart(2, '0')}/${protocol ? '0xFF' : '0x00'}`,
  ]);
  const traceLines = Array.from({ length: headers }, () => {
    const { prefixes, ranges, protocol } = pick(random, rules);
    const hosts = prefixes.map((each) => inside(random(WILD) ? each : everything));
    return [
      ...hosts.map((host) => (family === 4 ? host.address : format(host))),
      ...ranges.map(([from, to]) => from + random(to - from + 1)),
      protocol || pick(random, [1, 6, 17]),
    ];
  });
  return {
    rules: ruleLines.map((fields) => `@${fields.join('\t')}\n`).join(''),
    trace: traceLines.map((fields) => `${fields.join('\t')}\n`).join(''),
  };
}
