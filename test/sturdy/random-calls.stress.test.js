// STURDY_SEEDS=50 runs that many seeds, and STURDY_SEED=7 starts at that one. A seed fixes the
// choices but not the timing of threads, so a failure may need a few runs to come back.
const { useNamespaces } = require('../support/namespaces');
const { TIMEOUT, survive } = require('./random/survive');

const FIRST_SEED = Number(process.env.STURDY_SEED ?? 1);
const SEEDS = Array.from(
  { length: Number(process.env.STURDY_SEEDS ?? 2) },
  (_, n) => FIRST_SEED + n,
);

const newNamespace = useNamespaces();

test.each(SEEDS)(
  'random calls end in nothing worse than exceptions, with seed %d',
  async (seed) => {
    const namespace = process.getuid() === 0 ? newNamespace() : undefined;
    const lines = await survive({ seed, calls: 1000 }, namespace);
    expect(lines.some((line) => line.includes('terminates thread'))).toBe(true);
  },
  TIMEOUT,
);
