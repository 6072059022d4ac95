/** Of 32-bit whole numbers, in their order. As in peers/contender.h. */
export function checksumOf(values: Iterable<number>): number {
  let checksum = 0;
  for (const value of values) checksum = (Math.imul(checksum, 31) + value) >>> 0;
  return checksum;
}

/** Throws unless every run of every side gave the same results. */
export function requireAgreement(results: Record<string, { checksum: number }[]>): void {
  const sums = Object.entries(results).flatMap(([side, runs]) =>
    runs.map(({ checksum }) => ({ side, checksum })),
  );
  const odd = sums.find(({ checksum }) => checksum !== sums[0]?.checksum);
  if (odd) throw new Error(`results differ: ${JSON.stringify(sums[0])}, ${JSON.stringify(odd)}`);
}
