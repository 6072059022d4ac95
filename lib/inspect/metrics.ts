// A snapshot as OpenMetrics text.
import * as check from '../support/check';
import { printable } from '../support/errors';
import { familiesOf, type Family, type Labels } from './metric-families';
import type { Snapshot } from './snapshot';

/** The `Content-Type` of what `formatMetrics` returns. */
export const METRICS_CONTENT_TYPE = 'application/openmetrics-text; version=1.0.0; charset=utf-8';

/** Options of `formatMetrics`. */
export interface MetricsOptions {
  /**
   * Declares the counters' type, for collectors that go by it. The text is then OpenMetrics only:
   * Prometheus's older format, which promtool reads, declares counters in another way.
   */
  typedCounters?: boolean;
}

/** The format has escapes for three characters. Other controls are spelt out, as in errors. */
function escape(value: string): string {
  // The Buffer replaces half a surrogate pair, as sending would.
  const lines = Buffer.from(value).toString().split('\n');
  return lines.map((line) => printable(line).replace(/[\\"]/g, '\\$&')).join('\\n');
}

function formatNumber(value: number): string {
  return Math.abs(value) === Infinity ? `${value < 0 ? '-' : '+'}Inf` : `${value}`;
}

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) => `${name}="${escape(`${value}`)}"`);
  return pairs.length > 0 ? `{${pairs.join(',')}}` : '';
}

function formatFamily({ name, type, help, samples }: Family, typedCounters: boolean): string[] {
  if (samples.length === 0) return [];
  const base = `node_dpdk_${name}`;
  const full = type === 'counter' ? `${base}_total` : base;
  const head =
    type === 'gauge' || typedCounters
      ? [`# TYPE ${base} ${type}`, `# HELP ${base} ${help}`]
      : [`# HELP ${full} ${help}`];

  // A series may appear only once, and pools can share a name.
  const series = new Map<string, number>();
  for (const [labels, value] of samples) {
    const key = full + formatLabels(labels);
    series.set(key, (series.get(key) ?? 0) + value);
  }
  return [...head, ...Array.from(series, ([key, value]) => `${key} ${formatNumber(value)}`)];
}

/** The text for a `/metrics` page. Serving it is up to the program. */
export function formatMetrics(snapshot: Snapshot, options: MetricsOptions = {}): string {
  const given = check.plainData('snapshot', snapshot);
  check.record('snapshot', given);
  if (![given.ports, given.pools, given.graphs].every(Array.isArray))
    throw check.wrongType('snapshot', 'the result of await snapshot()', snapshot);
  const { typedCounters = false } = check.options('options', options, ['typedCounters']);
  const typed = check.boolean('typedCounters', typedCounters);
  const lines = familiesOf(given).flatMap((family) => formatFamily(family, typed));
  return `${[...lines, '# EOF'].join('\n')}\n`;
}
