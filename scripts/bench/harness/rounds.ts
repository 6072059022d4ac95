// The speed of a shared machine drifts, so the sides of a comparison run in turn, round by round.

function showProgress(text: string): void {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}

/** Returns each side's result in each round. Every other round runs in reverse order. */
export async function interleave<Side extends string, Result>(
  rounds: number,
  sides: Record<Side, () => Promise<Result>>,
): Promise<Record<Side, Result[]>> {
  const order = Object.keys(sides) as Side[];
  const results = {} as Record<Side, Result[]>;
  try {
    for (let round = 1; round <= rounds; round++, order.reverse()) {
      for (const side of order) {
        showProgress(`round ${round} of ${rounds}: ${side}`);
        const result = await sides[side]();
        if (typeof result === 'number' && !(result > 0 && result < Infinity)) {
          throw new Error(`${side} measured ${result}`);
        }
        (results[side] ??= []).push(result);
      }
    }
  } finally {
    showProgress('');
  }
  return results;
}
