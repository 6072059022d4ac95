// This tree beside the released commit, which is built under .cache/ and runs its own programs.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import { measureGraph, routerRate } from '../harness/sides';
import type { Suite, Target } from '../harness/suite';
import { loopingPorts, nullPorts, routerArguments } from '../inputs/command-line';
import { writeIpv6Routes } from '../inputs/pcap';
import type { GraphName } from '../programs/script-graph';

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
  return folder;
}

export const suite: Suite = {
  summary: 'the forward and scripts programs beside those of the released commit',
  takesHugepages: true,

  async run({ rounds, seconds }) {
    const released = buildReleased();
    const ports = loopingPorts(4, 1);
    const router = (args: string[]) => (root: string) => routerRate(args, seconds, root);
    const graph = (name: GraphName, eal: string[]) => async (root: string) =>
      (await measureGraph(name, 'rate', seconds, eal, root)).mpps;
    const programs = {
      'IPv4 routing': router([...ports, ...routerArguments(1)]),
      'IPv6 routing': router([
        ...loopingPorts(6, 1),
        ...routerArguments(1),
        '--routes',
        writeIpv6Routes(),
      ]),
      'IPv4 routing, 2 lcores': router([...loopingPorts(4, 2), ...routerArguments(2)]),
      'MAC swap script': graph('swap', nullPorts()),
      'MAC swap Loop': graph('loop', nullPorts()),
      'script filter, route': graph('scriptFilter', ports),
      'three different scripts': graph('threeDifferent', ports),
    };

    const rows: string[][] = [];
    const targets: Target[] = [];
    for (const [name, rate] of Object.entries(programs)) {
      const { now, before } = await interleave(rounds, {
        now: () => rate(ROOT),
        before: () => rate(released),
      });
      const samples = ratios(now, before);
      rows.push([name, spread(now), spread(before), spread(samples)]);
      targets.push({ name: `${name} over the release`, samples, goal: 'at least', bound: 0.97 });
    }
    printTable('Beside the released commit', ['program', 'Mpps', 'released, Mpps', 'ratio'], rows);
    return targets;
  },
};
