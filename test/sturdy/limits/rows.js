// The rows of docs/limits.md, and the tests that each has.
const { useEal, failureOf } = require('../../support/eal');
const { useScratch } = require('../../support/files');
const CHECKS = require('.');
const { tableUnder, toNumber } = require('./table');

const rows = tableUnder('Limits').map(([subject, limit, most, beyond]) => {
  const check = CHECKS[subject]?.[limit];
  return { title: `${subject}: ${limit}`, most: toNumber(most), beyond, check };
});

/** Returns a function that defines the tests of a row. */
function useLimits() {
  const t = useEal();
  const file = useScratch();
  // An attach then looks at no other program's socket.
  beforeAll(() => (process.env.NODE_DPDK_RUNTIME_DIR = file('')));
  afterAll(() => delete process.env.NODE_DPDK_RUNTIME_DIR);
  const use = async (check, n) => check(n, { eal: await t.init({ memory: 512 }), file });

  function testCut({ most, check }) {
    test.each([most, most + 1])(`of %d, ${most} are kept`, async (n) =>
      expect(await use(check, n)).toBe(most),
    );
  }

  return ({ most, beyond, check }) => {
    if (beyond === 'Leaves out the rest') return testCut({ most, check });
    const past = most + (check?.step ?? 1);
    const [, returns, outcome] = /^(Returns |Drops )?`(\w+)`$/.exec(beyond);

    if (!check?.costly) {
      test(`${most} is accepted`, async () => {
        const result = await use(check, most);
        expect(result).toBeTruthy();
        expect(result).not.toBe(outcome);
      });
    }

    test(`${past} is refused`, async () => {
      if (returns) return expect(String(await use(check, past))).toBe(outcome);
      const error = await failureOf(() => use(check, past));
      expect(`${error.code ?? error.name}: ${error.message}`).toMatch(new RegExp(`^${outcome}: `));
      if (error.code) expect(error.remedy).toMatch(/\w/);
      // Naming the value shows that this limit was the cause, and that it is no lower than the table's.
      expect(error.message).toMatch(check.says ?? new RegExp(`\\b${most}\\b`));
    });
  };
}

module.exports = { rows, useLimits };
