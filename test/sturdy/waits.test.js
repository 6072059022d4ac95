// The fixed waits of docs/limits.md. A loaded machine can only lengthen one, so only the least is checked.
const { once } = require('node:events');
const net = require('node:net');
const { text } = require('node:stream/consumers');
const { Worker } = require('node:worker_threads');
const { attach, DeferQueue, Rcu, Ring } = require('node-dpdk');
const { testEal } = require('node-dpdk/testing');
const { useEal, failureOf } = require('../support/eal');
const { useScratch } = require('../support/files');
const { ROOT } = require('../support/process');
const { waits, useShortWaits } = require('../support/waits');
const { tableUnder, toNumber } = require('./limits/table');

const t = useEal();
const file = useScratch();
const shorten = useShortWaits();
beforeAll(() => (process.env.NODE_DPDK_RUNTIME_DIR = file('')));
afterAll(() => delete process.env.NODE_DPDK_RUNTIME_DIR);

let server;
afterEach(() => void server?.close());

const codeOf = async (call) => `\`${(await failureOf(call)).code}\``;

/** Attaches to a socket that accepts, and never says a word. */
async function silentProgram() {
  server = net.createServer((socket) => socket.resume()).listen(file('silent'));
  await once(server, 'listening');
  return attach(file('silent'));
}

const HOLD = `const { workerData: { root, ring, gate } } = require('node:worker_threads');
  require(root).Ring.from(ring).unsafeEnqueueZeroCopy(1, () => {
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    Atomics.wait(gate, 0, 1);
    return 0;
  });`;

/** Each calls `start` before its wait can begin, and says what came of it in the table's words. */
const WAITS = {
  async 'A call on a ring'(start) {
    await t.init();
    const ring = new Ring({ capacity: 4, elementSize: 4 });
    const gate = new Int32Array(new SharedArrayBuffer(4));
    start();
    const worker = new Worker(HOLD, { eval: true, workerData: { root: ROOT, ring, gate } });
    Atomics.wait(gate, 0, 0, 50_000);
    try {
      return await codeOf(() => ring.enqueue(Buffer.alloc(4)));
    } finally {
      Atomics.store(gate, 0, 2);
      Atomics.notify(gate, 0);
      await once(worker, 'exit');
    }
  },
  async '`eal.close()`'(start) {
    const eal = await t.init();
    const [rcu, freed] = [new Rcu(), []];
    rcu.register().online();
    new DeferQueue(rcu, { capacity: 1, free: (value) => freed.push(value) }).enqueue('The values');
    start();
    await eal.close();
    return `${freed} are freed`;
  },
  async '`attach` and `runningPrograms`'(start) {
    start();
    return `\`command\` is ${(await silentProgram()).command || 'empty'}`;
  },
  async '`testEal`'(start) {
    const earlier = await testEal();
    start();
    return codeOf(() => testEal()).finally(() => earlier.close());
  },
  async 'A program'(start) {
    await t.init();
    const { socket } = await attach(process.pid);
    start();
    return `\`${/"code":"(\w+)"/.exec(await text(net.connect(socket)))?.[1]}\``;
  },
  async 'An attachment'(start) {
    shorten('greeting', 1);
    const program = await silentProgram();
    start();
    return codeOf(() => program.snapshot());
  },
};

/** The library's names for the waits that are too long to sit through. */
const NAMES = {
  '`attach` and `runningPrograms`': 'greeting',
  '`testEal`': 'earlierEal',
  'A program': 'request',
  'An attachment': 'answer',
};

const rows = tableUnder('Waits').filter(([what]) => what !== 'A port');

test("a port's wait is the one that test/drivers/recovery.system.test.js shortens", () => {
  const [, , ms] = tableUnder('Waits').find(([what]) => what === 'A port');
  expect(waits.recovery).toBe(toNumber(ms));
});

test('each row has a check, and each check a row', () => {
  expect(rows.map(([what]) => what)).toEqual(Object.keys(WAITS));
});

test.each(rows.map((row) => row.slice(0, 4)))('%s waits for: %s', async (what, _, ms, then) => {
  let limit = toNumber(ms);
  if (what in NAMES) {
    expect(waits[NAMES[what]]).toBe(limit);
    shorten(NAMES[what], (limit = 300));
  }
  let started;
  expect(await WAITS[what](() => (started = performance.now()))).toBe(then);
  // A timer counts from the start of its turn of the event loop.
  expect(performance.now() - started).toBeGreaterThan(0.8 * limit);
});
