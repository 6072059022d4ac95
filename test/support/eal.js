const { setTimeout: sleep } = require('node:timers/promises');
const { Eal, Graph, RouteTable } = require('node-dpdk');
const { checkLeaks } = require('node-dpdk/testing');

/**
 * Gives each test of a file its own Eal, and fails the test unless every mbuf is back in its pool
 * once the graphs, tables and ports are closed.
 */
function useEal() {
  let eal;
  let users = [];
  const track = (object) => (users.unshift(object), object);

  afterEach(async () => {
    if (!eal) return;
    try {
      for (const user of users) await user.close();
      if (!eal.closed) await checkLeaks(eal);
    } finally {
      await eal.close();
      eal = undefined;
      users = [];
    }
  });

  return {
    async init(...args) {
      return (eal = await Eal.init(...args));
    },
    /** Opens the Eal with these devices and starts them all. */
    async ports(vdevs, options) {
      await this.init({ vdevs });
      for (const port of eal.ports) await port.start(options);
      return eal.ports;
    },
    get eal() {
      return eal;
    },
    track,
    graph: (definition) => track(new Graph(definition)),
    routes: (options) => track(new RouteTable(options)),
  };
}

async function until(condition, timeout = 30_000) {
  const deadline = Date.now() + timeout;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`timed out waiting for ${condition}`);
    await sleep(2);
  }
}

async function receiveCount(port, count, options) {
  const frames = [];
  await until(() => frames.push(...port.receive(options)) >= count);
  return frames;
}

const totalDropped = ({ dropped }) => Object.values(dropped).reduce((sum, n) => sum + n, 0);

/** What a call throws or rejects with. */
async function failureOf(call) {
  try {
    await call();
  } catch (error) {
    return error;
  }
  throw new Error(`expected a failure from ${call}`);
}

/** Expects a DpdkError with this code, a matching message and a remedy. */
async function expectDpdkError(call, code, message) {
  expect(await failureOf(call)).toMatchObject({
    name: expect.stringMatching(/^(Dpdk|Flow)Error$/),
    code,
    message: expect.stringMatching(message),
    operation: expect.stringMatching(/\w/),
    remedy: expect.stringMatching(/\w/),
  });
}

async function expectMisuse(call, message) {
  expect(await failureOf(call)).toMatchObject({
    name: expect.stringMatching(/^(Type|Range)Error$/),
    message: expect.stringMatching(message),
  });
}

module.exports = {
  useEal,
  until,
  receiveCount,
  totalDropped,
  failureOf,
  expectDpdkError,
  expectMisuse,
};
