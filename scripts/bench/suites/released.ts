// This tree beside the released commit, which is built under .cache/. Both run the same program.
// They take many short turns, each paused during the other's, as the machine's speed drifts.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child } from '../harness/child';
import { programPath, ROOT } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread, sum } from '../harness/samples';
import type { Suite, Target } from '../harness/suite';
import { loopingPorts, nullPorts } from '../inputs/command-line';
import type { GraphName, Measurement } from '../programs/script-graph';

const TURN_SECONDS = 0.04;

function buildReleased(): string {
  const { config } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')) as {
    config: { released: string };
  };
  const folder = join(ROOT, '.cache', `released-${config.released}`);
  if (!existsSync(folder)) {
    const tree = execFileSync('git', ['archive', config.released], {
      cwd: ROOT,
      maxBuffer: 2 ** 28,
    });
    mkdirSync(folder, { recursive: true });
    execFileSync('tar', ['-x'], { cwd: folder, input: tree });
  }
  execFileSync('bash', ['scripts/setup.sh'], { cwd: folder, stdio: 'inherit' });
  const programs = 'out/scripts/bench';
  cpSync(join(ROOT, programs), join(folder, programs), { recursive: true });
  return folder;
}

async function start(root: string, graph: GraphName, eal: string[]): Promise<Child> {
  const child = new Child([
    process.execPath,
    programPath('script-graph', root),
    graph,
    'turns',
    '0',
    ...eal,
  ]);
  await child.json();
  child.pause(true);
  return child;
}

/** The mean rate of each side. */
async function round(
  released: string,
  graph: GraphName,
  eal: string[],
  seconds: number,
): Promise<[now: number, before: number]> {
  await using ours = await start(ROOT, graph, eal);
  await using theirs = await start(released, graph, eal);
  const turn = (child: Child) => async (): Promise<number> => {
    child.pause(false);
    child.send(`${TURN_SECONDS}`);
    const { mpps } = await child.json<Measurement>();
    child.pause(true);
    return mpps;
  };
  const turns = Math.ceil(seconds / TURN_SECONDS);
  const { now, before } = await interleave(turns, { now: turn(ours), before: turn(theirs) });
  return [sum(now) / turns, sum(before) / turns];
}

export const suite: Suite = {
  summary: 'routing and scripts beside the released commit',
  takesHugepages: true,

  async run({ rounds, seconds }) {
    const released = buildReleased();
    const ports = loopingPorts(4, 1);
    const programs: [string, GraphName, string[]][] = [
      ['IPv4 routing', 'ipv4', ports],
      ['IPv6 routing', 'ipv6', loopingPorts(6, 1)],
      ['MAC swap script', 'swap', nullPorts()],
      ['MAC swap Loop', 'loop', nullPorts()],
      ['script filter, route', 'scriptFilter', ports],
      ['three different scripts', 'threeDifferent', ports],
    ];

    const rows: string[][] = [];
    const targets: Target[] = [];
    for (const [name, graph, eal] of programs) {
      const rates: [number, number][] = [];
      while (rates.length < rounds) rates.push(await round(released, graph, eal, seconds));
      const [now, before] = [rates.map(([rate]) => rate), rates.map(([, rate]) => rate)];
      const samples = ratios(now, before);
      rows.push([name, spread(now), spread(before), spread(samples)]);
      const bound = graph === 'ipv4' || graph === 'ipv6' ? 0.98 : 0.97;
      targets.push({ name: `${name} over the release`, samples, goal: 'at least', bound });
    }
    printTable('Beside the released commit', ['program', 'Mpps', 'released, Mpps', 'ratio'], rows);
    return targets;
  },
};
