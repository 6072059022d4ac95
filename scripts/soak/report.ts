import { printTable } from '../bench/harness/report';
import { sum } from '../bench/harness/samples';
import { passesOf } from './books';
import { judge, LEAST_SAMPLES } from './flatness';
import { GAUGES, type Sample } from './memory';
import { ROUND_SECONDS, type Outcome } from './soak';

const show = (value: number): string => Math.round(value).toLocaleString('en-US');

export function printAccounts({ streams, changes }: Outcome): void {
  const rows = [...new Set(streams.map(({ kind }) => kind))].map((kind) => {
    const alike = streams.filter((stream) => stream.kind === kind);
    const sent = sum(alike.map((stream) => stream.sent));
    const arrived = sum(alike.map((stream) => stream.arrived));
    return [kind, ...[sent, arrived, sent - arrived].map(show), alike[0]?.reason ?? ''];
  });
  printTable('Packets', ['traffic', 'sent', 'arrived', 'dropped', 'as'], rows);
  const counts = [...changes].map(([kind, count]) => [kind, show(count)]);
  printTable('Changes', ['change', 'times'], counts.sort());
  const sent = show(sum(streams.map((stream) => stream.sent)));
  console.log(`All ${sent} packets are accounted for, in ${show(passesOf(streams))} passes`);
  console.log('through a graph, and every mbuf is back.\n');
}

/** Prints the verdicts, and then throws if anything grew. */
export function requireFlat(samples: Sample[]): void {
  const rows: string[][] = [];
  const grown: string[] = [];
  for (const [key, { name, bound }] of Object.entries(GAUGES)) {
    const series = samples.map((sample) => sample[key as keyof Sample]);
    const verdict = judge(series, bound);
    if (!verdict) {
      const least = LEAST_SAMPLES * ROUND_SECONDS;
      return console.log(`Memory was not judged: that takes at least ${least} seconds.`);
    }
    const { early, late, flat } = verdict;
    rows.push([name, ...[early, late, late - early, bound].map(show), flat ? 'flat' : 'GROWS']);
    if (!flat) grown.push(`${name}: up by ${show(late - early)}, and the bound is ${show(bound)}`);
  }
  const header = ['median of', 'second fifth', 'last fifth', 'growth', 'bound', 'verdict'];
  printTable('Memory', header, rows);
  if (grown.length > 0) throw new Error(['memory grows', ...grown].join('\n  '));
  console.log('Memory is flat.');
}
