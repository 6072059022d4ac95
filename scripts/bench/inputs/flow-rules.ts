// Numbered flow rules, and for each a packet that matches it and no other.
import type { FlowAction, FlowItem, FlowRuleInit } from 'node-dpdk';
import { udpOverIpv4, writeCapture } from './pcap';
import { seededRandom, shuffled } from './random';

export const MASKS = 4;
/** A looping capture has at least this many frames, as in the other suites. */
const FEWEST_FRAMES = 64;
const UDP = 17;

interface Tuple {
  src: number;
  dst: number;
  srcPort: number;
  dstPort: number;
}

/** Each of a million numbers has a source /24 of its own, and its own destination with port. */
function tupleOf(number: number, egress: number): Tuple {
  return {
    src: 0x20000001 + number * 256,
    dst: 0xc6120001 + egress * 256 + (number % 250),
    srcPort: 1024 + (number % 60_000),
    dstPort: 10_000 + Math.floor(number / 250),
  };
}

const dotted = (address: number): string =>
  [24, 16, 8, 0].map((shift) => (address >>> shift) & 255).join('.');

function patternOf(mask: number, { srcPort, dstPort, ...ends }: Tuple): FlowItem[] {
  const [src, dst] = [dotted(ends.src), dotted(ends.dst)];
  switch (mask) {
    case 0:
      return [
        { type: 'ipv4', src, dst },
        { type: 'udp', srcPort, dstPort },
      ];
    case 1:
      return [{ type: 'ipv4', src, dst }];
    case 2:
      return [
        { type: 'ipv4', dst },
        { type: 'udp', dstPort },
      ];
    default:
      return [{ type: 'ipv4', src: `${dotted(ends.src - 1)}/24`, protocol: UDP }];
  }
}

function ruleOf(number: number, mask: number, egress: number): FlowRuleInit {
  const actions: FlowAction[] = [{ type: 'mark', id: number }, { type: 'count' }];
  return { pattern: [{ type: 'eth' }, ...patternOf(mask, tupleOf(number, egress))], actions };
}

/** Rules that take the masks in turn, for packets bound for port `egress`. */
export function* mixedRules(count: number, egress: number): Generator<FlowRuleInit> {
  for (let number = 0; number < count; number++) yield ruleOf(number, number % MASKS, egress);
}

export const exactRule = (number: number): FlowRuleInit => ruleOf(number, 0, 0);

export function exactRuleText(number: number): string {
  const { src, dst, srcPort, dstPort } = tupleOf(number, 0);
  // Joined, since V8 would leave a concatenation in pieces for the timed parser to flatten.
  return [
    `ingress pattern eth / ipv4 src is ${dotted(src)} dst is ${dotted(dst)}`,
    `udp src is ${srcPort} dst is ${dstPort}`,
    `end actions mark id ${number} / count / end`,
  ].join(' / ');
}

export const framesFor = (rules: number): number => Math.max(rules, FEWEST_FRAMES);

/** Shuffled, so that the packets do not walk through the rules in the order of their memory. */
export function writeTraffic(rules: number, egress: number): string {
  const numbers = Array.from({ length: framesFor(rules) }, (_, i) => i % rules);
  const order = shuffled(numbers, seededRandom());
  const addresses = Buffer.alloc(8);
  return writeCapture(`flows-${rules}-to-${egress}.pcap`, 4, order.length, (i) => {
    const { src, dst, srcPort, dstPort } = tupleOf(order[i] ?? 0, egress);
    addresses.writeUInt32BE(src, 0);
    addresses.writeUInt32BE(dst, 4);
    return udpOverIpv4(addresses, srcPort, dstPort);
  });
}
