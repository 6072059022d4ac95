// Whether a series of measurements is flat.
import { median } from '../bench/harness/samples';

/** With fewer, the warm-up is not over when the early window begins. */
export const LEAST_SAMPLES = 60;

export interface Verdict {
  early: number;
  late: number;
  flat: boolean;
}

/**
 * The first fifth is a warm-up. The median of the last fifth may exceed that of the second by
 * `bound`. Too short a series has no verdict.
 */
export function judge(series: number[], bound: number): Verdict | undefined {
  if (series.length < LEAST_SAMPLES) return undefined;
  const fifth = Math.floor(series.length / 5);
  const early = median(series.slice(fifth, 2 * fifth));
  const late = median(series.slice(-fifth));
  return { early, late, flat: late - early <= bound };
}
