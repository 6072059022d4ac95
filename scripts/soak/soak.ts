// The run, in rounds: traffic and changes together, then the accounts, then a sample of memory.
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal } from 'node-dpdk';
import { checkLeaks } from 'node-dpdk/testing';
import { discrepancies, type Books } from './books';
import type { Changer } from './changes/changer';
import { createStandingFlows, FlowChanger } from './changes/flows';
import { LastingGraph, PassingGraphs } from './changes/graphs';
import { RouteChanger } from './changes/routes';
import { TableChanger } from './changes/tables';
import { Dice } from './dice';
import { watchDpdkHeap } from './dpdk-heap';
import { takeSample, type Sample } from './memory';
import { openRig } from './rig';
import { makeStreams, type Stream } from './streams';
import { Tester } from './tester';

export const ROUND_SECONDS = 5;
/** How long the packets in flight may take to come out. */
const DRAIN_MS = 10_000;
/** How long anything else may take. */
const HANG_MS = 60_000;

export interface Settings {
  /** Of traffic. The pauses between rounds come on top. */
  seconds: number;
  seed: number;
}

export interface Outcome {
  streams: Stream[];
  /** How many there were of each kind. */
  changes: Map<string, number>;
  samples: Sample[];
}

export interface Listener {
  /** After each round, with the seconds of traffic so far. */
  progress(seconds: number, sample: Sample): void;
  /** For a failure that no call of the run would throw. */
  abort(error: Error): void;
}

interface Scene {
  tester: Tester;
  books: Books;
  changers: Changer[];
  lasting: LastingGraph;
}

async function setUp(eal: Eal, dice: Dice, listener: Listener): Promise<Scene> {
  const rig = await openRig(eal);
  const streams = makeStreams(rig);
  const routes = new RouteChanger(rig, dice.fork());
  const tables = new TableChanger(dice.fork());
  const refusing = await tables.addStandingRule();
  const cpus = [...new Set(eal.lcores.flatMap((lcore) => lcore.cpus))];
  const onFault = (error: Error): void => listener.abort(error);
  const parts = { rig, routes: routes.table, tables, cpus, onFault };
  const lasting = new LastingGraph(parts, dice.fork());
  const graphs = [new PassingGraphs(parts, dice.fork()), lasting];
  const flows = await createStandingFlows(rig);
  const refused = (): number | undefined => tables.classifier.count(refusing)?.hits;
  return {
    tester: new Tester(rig, streams, dice.fork()),
    books: { rig, streams, graphs, flows, refused },
    changers: [...graphs, routes, tables, new FlowChanger(rig, dice.fork())],
    lasting,
  };
}

async function balance({ tester, books }: Scene): Promise<void> {
  const deadline = performance.now() + DRAIN_MS;
  for (;;) {
    const late = performance.now() > deadline;
    tester.receive();
    const found = await discrepancies(books);
    if (found.length === 0) return;
    if (late) throw new Error(['packets are unaccounted for', ...found].join('\n  '));
    await sleep(5);
  }
}

export async function soak({ seconds, seed }: Settings, listener: Listener): Promise<Outcome> {
  const eal = await Eal.init({ hugepages: false, memory: 512, telemetry: true });
  const dpdkHeap = await watchDpdkHeap();
  const scene = await setUp(eal, new Dice(seed), listener);
  const { tester, books, changers, lasting } = scene;
  const changes = new Map<string, number>();
  const samples: Sample[] = [];

  async function inTime<Result>(what: string, work: Result | Promise<Result>): Promise<Result> {
    const hung = (): void => listener.abort(new Error(`${what} took over ${HANG_MS} ms`));
    const timer = setTimeout(hung, HANG_MS);
    try {
      return await work;
    } finally {
      clearTimeout(timer);
    }
  }

  async function change(changer: Changer, end: number): Promise<void> {
    do {
      const kind = await inTime(`changing ${changer.name}`, changer.change());
      changes.set(kind, (changes.get(kind) ?? 0) + 1);
      await sleep(changer.pause);
    } while (performance.now() < end);
  }

  /** Traffic runs until the last change has ended. */
  async function churn(end: number): Promise<void> {
    let changing = true;
    const exchange = async (): Promise<void> => {
      while (changing) {
        tester.receive();
        tester.send();
        await sleep(1);
      }
    };
    const all = Promise.all(changers.map((changer) => change(changer, end)));
    await Promise.all([exchange(), all.finally(() => (changing = false))]);
  }

  async function rest(): Promise<void> {
    for (const changer of changers) await inTime(`resetting ${changer.name}`, changer.rest());
  }

  const measure = async (): Promise<Sample> => takeSample(await lasting.measureHeap(), dpdkHeap);

  await rest();
  for (let done = 0; done < seconds;) {
    const length = Math.min(ROUND_SECONDS, seconds - done);
    await churn(performance.now() + 1000 * length);
    await balance(scene);
    await rest();
    const sample = await inTime('measuring memory', measure());
    samples.push(sample);
    listener.progress((done += length), sample);
  }

  dpdkHeap.close();
  await inTime('stopping', lasting.stop());
  await balance(scene);
  await inTime(
    'closing',
    checkLeaks(eal).then(() => eal.close()),
  );
  return { streams: books.streams, changes, samples };
}
