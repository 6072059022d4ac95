export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function median(samples: number[]): number {
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = sorted.slice((sorted.length - 1) >> 1, (sorted.length >> 1) + 1);
  return sum(middle) / middle.length;
}

/** The ratio of two sides in each round. */
export function ratios(samples: number[], base: number[]): number[] {
  return samples.map((sample, round) => sample / (base[round] ?? NaN));
}

/** "median (min–max)", with the median to about three significant digits. */
export function spread(samples: number[]): string {
  const middle = median(samples);
  const show = (value: number): string => value.toFixed(middle >= 100 ? 0 : middle >= 10 ? 1 : 2);
  return `${show(middle)} (${show(Math.min(...samples))}–${show(Math.max(...samples))})`;
}
