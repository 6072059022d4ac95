const { launch } = require('./launch');
const { exportedMembers } = require('./members');

const TIMEOUT = 180_000;

/** No call of these can succeed here. */
const REFUSED = [
  ...['Eal', 'Port', 'Bond', 'Packet', 'Flows', 'Flow', 'FlowTable'].map((name) => `new ${name}`),
  // It needs a NIC.
  'Flows#configure',
  // It succeeds only on an lcore, whose calls are not planned.
  'Packet#send',
];

/** Runs a plan to its end, and gives the lines of its log. */
async function survive(plan, namespace) {
  const { code, signal, stderr, lines } = await launch(plan, namespace, TIMEOUT - 10_000);
  if (code === 0 && lines.includes('finished')) return lines;
  const calls = lines.filter((line) => /^\d/.test(line)).slice(-40);
  throw new Error(
    `seed ${plan.seed} ended with ${signal ?? code}\n${stderr}\nThe last calls, by thread:\n${calls.join('\n')}`,
  );
}

/** Calls each member. */
async function expectTour(seed, namespace) {
  const lines = await survive({ seed, tour: true, refused: REFUSED }, namespace);
  const called = new Set(lines.map((line) => /^\d+ ([^(]+)\(/.exec(line)?.[1]));
  const ids = exportedMembers(true).map(({ id }) => id);
  expect(ids.length).toBeGreaterThan(250);
  expect(ids.filter((id) => !called.has(id))).toEqual([]);
  // A member that shows up here needs valid arguments in random/arguments.js.
  const working = (id) => REFUSED.includes(id) || lines.includes(`succeeded ${id}`);
  expect(ids.filter((id) => !working(id))).toEqual([]);
}

module.exports = { TIMEOUT, survive, expectTour };
