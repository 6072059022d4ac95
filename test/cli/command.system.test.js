// Help, wrong arguments, the choice of a program, and trace.
const fs = require('node:fs');
const { Graph, nodes } = require('node-dpdk');
const { until } = require('../support/eal');
const { ROOT } = require('../support/process');
const { useSandbox, useTraffic } = require('./support');

const traffic = useTraffic();
const box = useSandbox();
const ending = (code, stderr) => ({ code, stdout: '', stderr: expect.stringMatching(stderr) });

test('graph and metrics print the counters of the program', async () => {
  await traffic({ bin: 'a "bin"' });
  const source = nodes.generator({ packets: [Buffer.alloc(60)], count: 42, next: 'end' });
  const other = new Graph({ source, end: nodes.drop() }, { name: 'other' });
  await other.start();
  await until(() => other.stats().dropped.end === 42);
  expect(await box.run('graph')).toMatchObject(
    ending(2, /2 graphs, so give the graph: 'main', 'other'/),
  );
  const drawn = await box.shell('node-dpdk graph -g main | dot -Tsvg').done;
  expect(drawn.stdout).toContain('>a &quot;bin&quot;<');
  expect((await box.run('graph', '-gother', '-fmermaid')).stdout).toMatch(/^flowchart[^]*42 pack/);
  expect(JSON.parse((await box.run('graph', '-gother', '--json')).stdout).stats.received).toBe(42);
  expect((await box.run('metrics')).stdout).toMatch(/_total\{graph="other".* 42\n[^]*# EOF\n$/);
});

test("the manual's commands run", async () => {
  await traffic();
  const lines = fs.readFileSync(`${ROOT}/docs/cli.md`, 'utf8').match(/^node-dpdk .*/gm);
  expect(lines.length).toBeGreaterThan(2);
  for (const line of lines) {
    expect([line, (await box.shell(`set -o pipefail; ${line}`).done).code]).toEqual([line, 0]);
  }
});
