import * as check from '../support/check';
import { printable } from '../support/errors';
import type { TracedPacket, TraceStep } from './trace';
import type { TracedHeader } from './trace-headers';

function outcomeText(step: TraceStep): string {
  switch (step.outcome) {
    case 'passed':
      return `${step.edge === 'next' ? '' : `${step.edge} `}-> ${step.to}`;
    case 'dropped':
      return `dropped: ${step.reason}`;
    case 'sent':
      return `sent by port ${step.port}`;
    case 'handedOver':
      return `handed to lcore ${step.toLcore}`;
    case 'toLinux':
      return 'given to Linux';
    default:
      return step.outcome;
  }
}

function headerText({ name, fields }: TracedHeader): string {
  const { src, dst, srcPort, dstPort, ...rest } = fields;
  const ends = (src ?? srcPort) === undefined ? [] : [`${src ?? srcPort} > ${dst ?? dstPort}`];
  const others = Object.entries(rest).map(([field, value]) => {
    if (value === true) return field;
    const isEtherType = name === 'eth' && typeof value === 'number';
    return `${field} ${isEtherType ? `0x${value.toString(16).padStart(4, '0')}` : value}`;
  });
  return `${name} ${[...ends, ...others].join(', ')}`;
}

/** Lines for a terminal. After the first step it shows only the headers that a node changed. */
export function formatTrace(packet: TracedPacket): string {
  check.record('packet', packet);
  const { number, steps } = check.plainData('packet', packet);
  if (!Array.isArray(steps)) throw check.wrongType('packet', 'one that a trace gave', packet);
  const lines = [`packet ${number}`];
  let before: TraceStep | undefined;
  for (const step of steps) {
    const lcore = step.lcore === before?.lcore ? '' : ` (lcore ${step.lcore})`;
    lines.push(`  ${step.node}${lcore}: ${outcomeText(step)}`);
    if (step.length !== before?.length) lines.push(`      ${step.length} bytes`);
    const known = before?.headers.map(headerText) ?? [];
    for (const text of step.headers.map(headerText)) {
      if (!known.includes(text)) lines.push(`      ${text}`);
    }
    before = step;
  }
  return `${lines.map(printable).join('\n')}\n`;
}
