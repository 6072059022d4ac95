const { useEal, failureOf } = require('../support/eal');
const { useScratch } = require('../support/files');
const { describeAsRoot } = require('../support/namespaces');
const CHECKS = require('./limits');
const { tableUnder, toNumber } = require('./limits/table');

const rows = tableUnder('Limits').map(([subject, limit, most, beyond]) => {
  const check = CHECKS[subject]?.[limit];
  return { title: `${subject}: ${limit}`, most: toNumber(most), beyond, check };
});

const t = useEal();
const file = useScratch();
// An attach then looks at no other program's socket.
beforeAll(() => (process.env.NODE_DPDK_RUNTIME_DIR = file('')));
afterAll(() => delete process.env.NODE_DPDK_RUNTIME_DIR);
const use = async (check, n) => check(n, { eal: await t.init({ memory: 512 }), file });

test('each row has a check, and each check a row', () => {
  const checked = Object.entries(CHECKS).flatMap(([subject, limits]) =>
    Object.keys(limits).map((limit) => `${subject}: ${limit}`),
  );
  expect(rows.map(({ title }) => title)).toEqual(checked);
});

function testCut({ most, check }) {
  test.each([most, most + 1])(`of %d, ${most} are kept`, async (n) =>
    expect(await use(check, n)).toBe(most),
  );
}

function testRow({ most, beyond, check }) {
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
}

for (const row of rows)
  (row.check?.asRoot ? describeAsRoot : describe)(row.title, () => testRow(row));
