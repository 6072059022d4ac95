// The program that the test runs in a scratch folder, and each of its workers.
const assert = require('node:assert');
const fs = require('node:fs');
const { once } = require('node:events');
const { setImmediate: turn, setTimeout: sleep } = require('node:timers/promises');
const { Worker, isMainThread, parentPort, workerData } = require('node:worker_threads');
const { HEADERS } = require('./arguments');
const { exportedMembers } = require('./members');
const { sharedObjects } = require('./samples');
const { openEal, furnish, keepPackets, finish, clear } = require('./scene');
const { Sabotage } = require('./spoil');
const { World, ENDS } = require('./world');

const MOST_MEMORY = 2 ** 31;
const MOST_RUNNING = 3;
const EAL_LIFETIME = ['Eal.init', 'checkLeaks', 'Eal#close', 'Eal#[asyncDispose]', 'testEal'];

const plan = isMainThread ? JSON.parse(process.argv[2]) : workerData;
const members = exportedMembers(plan.privileged);
const w = new World(plan.seed, members, plan);
w.fifo = fs.openSync('fifo', 'r+');

const packetRings = [];
let graphs = [];
const unstarted = [];
w.onKeep = (kind, object) => {
  if (kind === 'PacketRing') packetRings.push(object.dpdkShared);
  if (kind === 'Graph' || kind === 'Loop') [graphs, unstarted].forEach((list) => list.push(object));
  if (kind.endsWith('Capture') && w.chance(2)) object.resume();
};

// What a callback throws is an uncaught exception, as it is for any of Node's.
process.on('uncaughtException', (error, origin) => {
  if (error instanceof Sabotage && origin === 'uncaughtException') return;
  fs.writeSync(2, `${origin}: ${error?.stack ?? error}\n`);
  process.exit(1);
});

/** The doctor starts programs, and takes as long as a thousand other calls. */
const affordable = ({ id }) => id !== 'doctor';

async function randomCalls(count, between = () => {}) {
  for (let n = 0; n < count; n++) {
    const call = w.step(affordable);
    // The rest overlap with what follows.
    if (!w.chance(4)) await finish(w, call);
    // Most of what can be wrong with a graph shows when it starts.
    const fresh = unstarted.pop();
    if (fresh && w.chance(2))
      await finish(w, w.call(`${fresh.constructor.name}#start`, { self: fresh }));
    if (w.chance(16)) await turn();
    if (w.chance(400)) globalThis.gc();
    if (w.chance(100)) {
      assert(process.memoryUsage.rss() < MOST_MEMORY, 'the run takes too much memory');
      graphs = graphs.filter(({ closed }) => !closed);
      for (const graph of graphs.filter((g) => g.running).slice(0, -MOST_RUNNING))
        await graph.stop();
    }
    await between(n);
  }
}

/** Resolves, once the worker is making calls, to a function that terminates it. */
async function startWorker(data) {
  const seed = w.below(2 ** 30);
  const worker = new Worker(__filename, { workerData: { ...plan, seed, ...data } });
  worker.on('exit', (code) => assert(worker.doomed, `a worker ended by itself with ${code}`));
  await once(worker, 'message');
  return () => {
    worker.doomed = true;
    w.log(`0 terminates thread ${worker.threadId}`);
    return worker.terminate();
  };
}

async function inWorker() {
  if (plan.shared) {
    keepPackets(w);
    for (const [kind, clone] of Object.entries(plan.shared))
      w.call(`${kind}.from`, { args: [clone] });
  } else {
    await openEal(w);
    await furnish(w);
  }
  parentPort.postMessage('ready');
  setInterval(() => {}, 1000);
  await randomCalls(plan.calls);
}

async function round() {
  await openEal(w);
  w.mayCloseEal = false;
  await furnish(w);
  const abrupt = w.chance(3);
  let terminate;
  await randomCalls(plan.calls, async (n) => {
    w.mayCloseEal = abrupt && n > 0.7 * plan.calls;
    if (abrupt && n === Math.floor(0.9 * plan.calls)) w.call('Eal#close');
    if (!w.chance(terminate ? 150 : 500)) return;
    terminate = terminate
      ? void (await terminate())
      : await startWorker({ shared: sharedObjects(w) });
  });
  await terminate?.();
  await clear(w, packetRings);
}

/** A worker has the Eal, and is terminated with everything running. */
async function roundInWorker() {
  const terminate = await startWorker({});
  await sleep(w.below(300));
  await terminate();
}

/** Visits the members in a new scene, those that turn up meanwhile too, and those that end things last. */
async function visit(wanted, action) {
  await openEal(w);
  await furnish(w);
  const visited = new Set(EAL_LIFETIME);
  for (;;) {
    const left = [...w.members.values()].filter(
      (member) => !visited.has(member.id) && wanted(member),
    );
    const member = left.find(({ name }) => !ENDS.test(name)) ?? left[0];
    if (!member) break;
    visited.add(member.id);
    if (HEADERS.includes(member.kind)) keepPackets(w);
    if (!member.kind || w.any(member.kind)) await action(member);
  }
  await clear(w, packetRings);
}

/** Calls each member with faults, and then without until it works. */
async function tour() {
  await visit(
    () => true,
    async (member) => {
      await finish(w, w.call(member.id));
      for (let n = 0; n < 4 && affordable(member); n++)
        await finish(w, w.call(member.id, { spoilt: true }));
    },
  );
  await w.call('Eal.init', { args: [{ memory: 256 }] });
  for (const id of EAL_LIFETIME.slice(1)) await w.call(id);
  await w.any('Eal').close();

  const missing = ({ id }) => !w.succeeded.has(id) && !plan.refused.includes(id);
  for (let pass = 0; pass < 20 && members.some(missing); pass++) {
    await visit(missing, async (member) => {
      for (let n = 1; n < 30 && missing(member); n++) {
        if (member.id === 'Loop#post') await w.call('Loop#start');
        await finish(w, w.call(member.id));
        if (n % 3 === 0 && w.members.has(`new ${member.kind}`)) w.call(`new ${member.kind}`);
      }
    });
  }
}

async function main() {
  if (plan.tour) return tour();
  await round();
  await roundInWorker();
  await round();
}

(isMainThread ? main() : inWorker()).then(() => isMainThread && w.log('finished'));
