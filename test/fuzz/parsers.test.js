const fc = require('fast-check');
const { useScratch } = require('../support/files');
const { scaled } = require('../support/scale');
const { parsers } = require('./parsers');
const { mutated, repetition } = require('./text');

// To look further: FUZZ_SEED=2 FUZZ_TIMES=50 npx jest test/fuzz/parsers
const seed = Number(process.env.FUZZ_SEED ?? 1);
const times = Number(process.env.FUZZ_TIMES ?? 1);
jest.setTimeout(60_000 * times);

// l3fwd-graph warns of stray words.
const { error: warn } = console;
beforeAll(() => (console.error = () => {}));
afterAll(() => (console.error = warn));

describe.each(Object.entries(parsers(useScratch())))('%s', (_, parser) => {
  const { samples, parse, refusal, check, slow = [] } = parser;

  async function attempt(text) {
    try {
      return { result: await parse(text) };
    } catch (error) {
      expect(`${error.constructor.name}: ${error.message}`).toMatch(refusal);
      return undefined;
    }
  }

  test('any text gives a result or a clear error', async () => {
    for (const sample of samples) await parse(sample);
    const outcomes = new Set();
    const property = fc.asyncProperty(mutated(samples), async (text) => {
      const accepted = await attempt(text);
      outcomes.add(Boolean(accepted));
      if (accepted) await check?.(accepted.result, text);
    });
    await fc.assert(property, { seed, numRuns: scaled(150, 400) * times });
    expect(outcomes.size).toBe(2);
  });

  // CPU time, which a busy machine does not stretch. A linear parser needs a tenth of the bound,
  // and the short text ends an exponential one in time.
  test('long text takes no more than its share of time', async () => {
    const property = fc.asyncProperty(repetition(samples), async ([before, unit, after]) => {
      for (const length of [56, 128_000]) {
        const start = process.cpuUsage();
        await attempt(before + unit.repeat(length / unit.length) + after);
        expect(process.cpuUsage(start).user).toBeLessThan(2e6);
      }
    });
    const examples = slow.map((text) => [text]);
    await fc.assert(property, {
      seed,
      examples,
      numRuns: scaled(3, 15) * times,
      endOnFailure: true,
    });
  });
});
