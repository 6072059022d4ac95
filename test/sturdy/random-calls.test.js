// STURDY_SEEDS=50 runs that many seeds, and STURDY_SEED=7 starts at that one. A seed fixes the
// choices but not the timing of threads, so a failure may need a few runs to come back.
const { useNamespaces } = require('../support/namespaces');
const { launch } = require('./random/launch');
const { exportedMembers } = require('./random/members');

const FIRST_SEED = Number(process.env.STURDY_SEED ?? 1);
const SEEDS = Array.from(
  { length: Number(process.env.STURDY_SEEDS ?? 2) },
  (_, n) => FIRST_SEED + n,
);
const TIMEOUT = 180_000;

/** No call of these can succeed here. */
const REFUSED = [
  ...['Eal', 'Port', 'Packet', 'Flows', 'Flow', 'FlowTable'].map((name) => `new ${name}`),
  // It needs a NIC.
  'Flows#configure',
  // It succeeds only on an lcore, whose calls are not planned.
  'Packet#send',
];

const privileged = process.getuid() === 0;
const newNamespace = useNamespaces();

async function survive(plan) {
  const namespace = privileged ? newNamespace() : undefined;
  const { code, signal, stderr, lines } = await launch(plan, namespace, TIMEOUT - 10_000);
  if (code === 0 && lines.includes('finished')) return lines;
  const calls = lines.filter((line) => /^\d/.test(line)).slice(-40);
  throw new Error(
    `seed ${plan.seed} ended with ${signal ?? code}\n${stderr}\nThe last calls, by thread:\n${calls.join('\n')}`,
  );
}

test(
  'every member is called, with faults and so that it works',
  async () => {
    const lines = await survive({ seed: FIRST_SEED, tour: true, refused: REFUSED });
    const called = new Set(lines.map((line) => /^\d+ ([^(]+)\(/.exec(line)?.[1]));
    const ids = exportedMembers(privileged).map(({ id }) => id);
    expect(ids.length).toBeGreaterThan(250);
    expect(ids.filter((id) => !called.has(id))).toEqual([]);
    // A member that shows up here needs valid arguments in random/arguments.js.
    const working = (id) => REFUSED.includes(id) || lines.includes(`succeeded ${id}`);
    expect(ids.filter((id) => !working(id))).toEqual([]);
  },
  TIMEOUT,
);

test.each(SEEDS)(
  'random calls end in nothing worse than exceptions, with seed %d',
  async (seed) => {
    const lines = await survive({ seed, calls: 1000 });
    expect(lines.some((line) => line.includes('terminates thread'))).toBe(true);
  },
  TIMEOUT,
);
