// The program of an lcore's worker thread.
import { Script } from 'node:vm';
import {
  parentPort,
  receiveMessageOnPort,
  workerData,
  type MessagePort,
} from 'node:worker_threads';
import { native } from '../../support/addon';
import type { Id, LcoreEvent } from '../../support/boundary';
import { requireDescriptors } from '../../support/descriptors';
import type { Host, ScriptInstance } from '../script/instance';
import {
  describeError,
  GUARD_DESCRIPTORS,
  MAX_WAITING_MESSAGES,
  TO_LCORE,
  TO_MAIN,
  type Command,
  type Envelope,
  type LcoreData,
  type Notice,
  type ScriptRequest,
} from './protocol';

const port = parentPort as MessagePort;
const { graph: firstGraph, lcore, lcoreCount, stallTimeout, waiting } = workerData as LcoreData;
const tell = (notice: Notice): void => port.postMessage({ lcoreNotice: notice } satisfies Envelope);

const WORK = Symbol.for('node-dpdk guarded work');
const guarded = new Script(`globalThis[Symbol.for('${WORK.description}')]()`);

const host: Host = {
  lcore,
  lcoreCount,
  guard<T>(work: () => T): T {
    requireDescriptors(GUARD_DESCRIPTORS, 'setup', 'setting up a script');
    Object.assign(globalThis, { [WORK]: work });
    try {
      return guarded.runInThisContext({ timeout: stallTimeout, displayErrors: false }) as T;
    } finally {
      Reflect.deleteProperty(globalThis, WORK);
    }
  },
  post(node, data) {
    if (Atomics.load(waiting, TO_MAIN) >= MAX_WAITING_MESSAGES) return false;
    tell({ type: 'message', node, data });
    Atomics.add(waiting, TO_MAIN, 1);
    return true;
  },
  fault: (node, report) => tell({ type: 'fault', node, report }),
};

type Instances = Map<number, ScriptInstance>;
let current: Instances = new Map();
/** Replaced by `unstage`, which is how a setup that is still running learns that it is too late. */
let staged: Instances | undefined;
let attached = false;
/** Those of discarded instances that have yet to end. */
const teardowns = new Set<Promise<void>>();

function discardAllBut(instances: Instances | undefined, kept: Instances): void {
  for (const [id, instance] of instances ?? []) {
    if (kept.has(id)) continue;
    const teardown = instance.discard();
    teardowns.add(teardown);
    void teardown.then(() => teardowns.delete(teardown));
  }
}

async function stage(graph: Id<'Graph'>, scripts: (ScriptRequest | undefined)[]): Promise<void> {
  const mine: Instances = (staged = new Map<number, ScriptInstance>());
  let node: string | undefined;
  try {
    if (!attached) native().lcoreAttach(firstGraph, lcore);
    attached = true;
    for (const request of scripts) {
      if (!request) continue;
      node = request.node;
      // Loaded late, as a graph of native nodes starts faster without it.
      const { ScriptInstance: Instance } = module.require(
        '../script/instance',
      ) as typeof import('../script/instance');
      const instance = current.get(request.id) ?? (await Instance.create(request, host));
      if (staged !== mine) return discardAllBut(new Map([[request.id, instance]]), current);
      mine.set(request.id, instance);
    }
    node = undefined;
    native().lcoreStage(
      graph,
      scripts.map((request) => request?.id ?? 0),
    );
    tell({
      type: 'staged',
      graph,
      counters: scripts.map((request) => request && mine.get(request.id)?.counterNames),
    });
  } catch (error) {
    tell({ type: 'refused', graph, node, error: describeError(error) });
  }
}

function adoptStaged(): void {
  const former = current;
  current = staged ?? current;
  staged = undefined;
  discardAllBut(former, current);
}

async function finish(): Promise<void> {
  const all = new Map([...current, ...(staged ?? [])]);
  staged = undefined;
  await Promise.all([...teardowns, ...[...all.values()].map((instance) => instance.teardown())]);
  tell({ type: 'stopped' });
  // A script's timers and sockets must not keep the lcore.
  process.exit();
}

function onEvent(event: LcoreEvent): void {
  if (event === 'switched') {
    adoptStaged();
    tell({ type: 'switched' });
  } else if (event === 'stopped') {
    // The request to stop does not go through the port, and so overtakes messages.
    for (let next; (next = receiveMessageOnPort(port));) obey(next.message as Command);
    void finish();
  } else {
    process.exit(1);
  }
}

function obey(command: Command): void {
  switch (command.type) {
    case 'stage':
      return void stage(command.graph, command.scripts);
    case 'unstage':
      if (attached) native().lcoreUnstage();
      discardAllBut(staged, current);
      staged = undefined;
      return tell({ type: 'unstaged' });
    case 'walk':
      adoptStaged();
      return attached ? native().lcoreWalk(onEvent) : void finish();
    case 'message':
      Atomics.sub(waiting, TO_LCORE, 1);
      return [...current.values()].find(({ node }) => node === command.node)?.deliver(command.data);
  }
}

port.on('message', obey);
