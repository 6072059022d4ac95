// Arranges the tables of `top`: whole for a pipe, or cut to a window.
import { harmless } from '../output';
import type { Rates } from './rates';
import { compact, tablesOf, type Table } from './tables';
import { fit, widthOf } from './width';

const USUAL_WIDTH = 80;
const NUMBER_WIDTH = 11;
const TEXT_WIDTH = 11;
const LEAST_NAME = 12;

export interface Reading {
  title: string;
  rates: Rates;
}

function summaryOf({ graphs }: Rates): string {
  if (graphs.length === 0) return 'no graph is running';
  const total = (field: 'receivedPps' | 'forwardedPps' | 'droppedPps'): string =>
    compact(graphs.reduce((sum, graph) => sum + graph[field], 0));
  return `pkt/s: ${total('receivedPps')} in, ${total('forwardedPps')} out, ${total('droppedPps')} dropped`;
}

/** The heading comes first. Unless it may `cut`, a table with long names is wider than `width`. */
function linesOf({ heading, rows }: Table, width: number, cut: boolean): string[] {
  const all = [heading, ...rows.map(({ cells }) => cells)].map((cells) => cells.map(harmless));
  const widest = (column: number): number =>
    all.reduce((most, cells) => Math.max(most, widthOf(cells[column] ?? '')), 0);
  let text = heading[1] ? Math.max(widest(1) + 1, TEXT_WIDTH) : 0;
  if (cut) text = Math.min(text, Math.max(Math.floor(width / 3), TEXT_WIDTH));
  // A narrow window loses the text column, and then numbers from the right.
  let numbers = heading.length - 2;
  const left = (): number => width - text - numbers * NUMBER_WIDTH;
  if (left() < LEAST_NAME && cut) text = 0;
  while (left() < LEAST_NAME && cut && numbers > 1) numbers--;
  const name = cut ? left() : Math.max(left(), widest(0));
  return all.map(([first = '', second = '', ...rest]) => {
    const figures = rest.slice(0, numbers).map((cell) => cell.padStart(NUMBER_WIDTH));
    return fit(first, name) + fit(` ${second}`, text) + figures.join('');
  });
}

export function plainText({ title, rates }: Reading): string {
  const tables = tablesOf(rates).map((table) => linesOf(table, USUAL_WIDTH, false).join('\n'));
  return `${[`${harmless(title)}\n${summaryOf(rates)}`, ...tables].join('\n\n')}\n`;
}

/** How many rows each table gets. They take turns, and a first row needs a heading too. */
function shareRows(tables: Table[], room: number): number[] {
  const counts = tables.map(() => 0);
  for (let row = 0, left = room; row < room; row++) {
    tables.forEach(({ rows }, n) => {
      const cost = row === 0 ? 2 : 1;
      if (counts[n] !== row || rows.length <= row || cost > left) return;
      counts[n] = row + 1;
      left -= cost;
    });
  }
  return counts;
}

function heaviest(table: Table, count: number): Table {
  const kept = new Set(table.rows.toSorted((a, b) => b.weight - a.weight).slice(0, count));
  return { ...table, rows: table.rows.filter((row) => kept.has(row)) };
}

/** At most `rows` lines of `columns` each, with the headings in reverse video. */
export function windowLines({ title, rates }: Reading, columns: number, rows: number): string[] {
  const tables = tablesOf(rates);
  const needed = tables.reduce((sum, table) => sum + table.rows.length + 1, 1);
  const counts = shareRows(tables, rows - (needed > rows ? 2 : 1));
  const gap = needed + tables.length <= rows ? [''] : [];

  const summary = summaryOf(rates);
  const lines = [
    fit(`${fit(harmless(title), columns - summary.length - 2)}  ${summary}`.trimStart(), columns),
  ];
  const missing: string[] = [];
  tables.forEach((table, n) => {
    const count = counts[n] ?? 0;
    const left = table.rows.length - count;
    if (left > 0) missing.push(`${left} ${table.noun}${left > 1 ? 's' : ''}`);
    if (count === 0) return;
    const [heading, ...body] = linesOf(heaviest(table, count), columns, true).map((line) =>
      fit(line, columns),
    );
    lines.push(...gap, `\x1b[7m${heading}\x1b[m`, ...body);
  });
  if (missing.length > 0) lines.push(fit(`Not shown: ${missing.join(', ')}`, columns));
  return lines.slice(0, rows);
}
