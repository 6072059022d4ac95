import { styleText } from 'node:util';
import { doctor, type DoctorReport } from '../inspect/doctor';
import type { Finding } from '../inspect/doctor/finding';
import { printable } from '../support/errors';
import { jsonLine, print } from './output';

const COLOURS = { ok: 'green', warning: 'yellow', error: 'red' } as const;
const STATUS_WIDTH = 8;
const SUBJECT_WIDTH = 11;
const INDENT = ' '.repeat(STATUS_WIDTH + SUBJECT_WIDTH);

function paint(style: Parameters<typeof styleText>[0], text: string): string {
  const { stdout } = process;
  return stdout.isTTY && stdout.hasColors() ? styleText(style, text) : text;
}

/** Breaks between words on a terminal. Elsewhere a line stays whole, for grep. */
function wrap(text: string): string {
  const width = (process.stdout.columns || Infinity) - INDENT.length;
  const lines: string[] = [];
  for (const word of printable(text).split(' ')) {
    const last = lines.at(-1);
    if (last === undefined || last.length + 1 + word.length > width) lines.push(word);
    else lines[lines.length - 1] = `${last} ${word}`;
  }
  return lines.join(`\n${INDENT}`);
}

function formatFinding({ status, subject, summary, remedy, caution, commands }: Finding): string {
  const label = paint(COLOURS[status], status.padEnd(STATUS_WIDTH));
  const lines = [label + subject.padEnd(SUBJECT_WIDTH) + wrap(summary)];
  if (remedy) lines.push(wrap(`Remedy: ${remedy}`));
  if (caution) lines.push(paint('red', wrap(`Caution: ${caution}`)));
  lines.push(...commands.map((command) => `  ${paint('bold', command)}`));
  return lines.join(`\n${INDENT}`);
}

function format({ ok, findings }: DoctorReport): string {
  const verdict = !ok
    ? 'node-dpdk cannot run until the errors are mended.'
    : findings.some(({ status }) => status === 'warning')
      ? 'node-dpdk can run here. A warning matters only for the uses that it names.'
      : 'node-dpdk can run here.';
  return `${findings.map(formatFinding).join('\n')}\n\n${verdict}`;
}

/** Prints the report, and returns the exit code: 1 when node-dpdk cannot run at all. */
export async function doctorCommand({ json }: { json: boolean }): Promise<number> {
  const report = await doctor();
  await print(json ? jsonLine(report) : `${format(report)}\n`);
  return report.ok ? 0 : 1;
}
