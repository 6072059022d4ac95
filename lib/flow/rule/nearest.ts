// Spelling suggestions.

/** Edits from one word to the other, where swapping two neighbours is one edit. */
export function distance(a: string, b: string): number {
  let before: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(
        (previous[j] as number) + 1,
        (row[j - 1] as number) + 1,
        (previous[j - 1] as number) + (a[i - 1] === b[j - 1] ? 0 : 1),
        swapped ? (before[j - 2] as number) + 1 : Infinity,
      );
    }
    [before, previous] = [previous, row];
  }
  return previous[b.length] as number;
}

export function nearest(word: string, valid: readonly string[]): string | undefined {
  const typed = word.slice(0, 64).toLowerCase();
  // A word that was cut short or run on, such as 'protocol' for 'proto', is as near as a slip.
  const cost = (other: string): number =>
    Math.min(typed.length, other.length) > 2 && (typed.startsWith(other) || other.startsWith(typed))
      ? Math.min(1.5, distance(typed, other))
      : distance(typed, other);
  return valid.toSorted((a, b) => cost(a.toLowerCase()) - cost(b.toLowerCase()))[0];
}
