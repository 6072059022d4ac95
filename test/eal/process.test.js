const { until } = require('../support/eal');
const { AS_NOBODY, inProcess, program, run, start } = require('../support/process');

/** Forwards on two lcores, then ends as it is told. */
async function forwardThen({ Eal, Graph, nodes }, ending) {
  const eal = await Eal.init({ vdevs: ['net_null0'] });
  await eal.port(0).start({ rxQueues: 2 });
  const graph = new Graph({ rx: nodes.rx({ ports: eal.ports, next: 'tx' }), tx: nodes.tx() });
  const cpus = [eal.lcores[0].cpus, eal.lcores.at(-1).cpus];
  const started = graph.start({ cpus, idle: 'poll' });
  if (ending === 'exit while starting') return void setTimeout(() => process.exit(7), 10);
  await started;
  while (graph.stats().forwarded === 0) await new Promise((done) => setTimeout(done, 5));
  console.log('forwarding');

  if (ending === 'exit') process.exit(7);
  if (ending === 'reject') throw new Error('rejected on purpose');
  if (ending === 'throw') {
    setImmediate(() => {
      throw new Error('thrown on purpose');
    });
  }
  if (ending === 'stop without closing') await graph.stop();
  if (ending === 'wait') process.stdin.resume().on('end', () => eal.close());
}

test.each([
  ['exit', 7, /^$/],
  ['exit while starting', 7, /^$/],
  ['throw', 1, /thrown on purpose/],
  ['reject', 1, /rejected on purpose/],
  ['stop without closing', 0, /^$/],
])('with lcores running, "%s" ends the process without a signal', async (ending, code, stderr) => {
  const end = await run(program(forwardThen, ending), { timeout: 20_000 });
  expect(end).toMatchObject({ code, signal: null, stderr: expect.stringMatching(stderr) });
});

test('two programs run side by side, printing nothing of their own', async () => {
  const programs = [0, 1].map(() => start(program(forwardThen, 'wait')));
  await until(() => programs.every(({ output }) => output.stdout !== ''));
  for (const { child } of programs) child.stdin.end();
  for (const { done } of programs) {
    expect(await done).toEqual({ code: 0, signal: null, stdout: 'forwarding\n', stderr: '' });
  }
});

test('lcores are pinned, and the main thread keeps its CPUs and its event loop', async () => {
  const result = await inProcess(async ({ Eal, Graph, nodes }) => {
    const fs = require('node:fs');
    const read = (task, file) => fs.readFileSync(`/proc/self/task/${task}/${file}`, 'utf8');
    const cpusOf = (task) => /Cpus_allowed_list:\s*(.*)/.exec(read(task, 'status'))[1];
    const before = cpusOf(process.pid);

    let ticks = 0;
    const timer = setInterval(() => ticks++, 1);
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const ticksDuringInit = ticks;
    clearInterval(timer);

    await eal.port(0).start();
    const graph = new Graph({ rx: nodes.rx({ ports: eal.ports, next: 'tx' }), tx: nodes.tx() });
    const cpu = eal.lcores[0].id;
    await graph.start({ cpus: [cpu] });
    const tasks = fs.readdirSync('/proc/self/task');
    const lcores = tasks.filter((task) => read(task, 'comm').startsWith('dpdk-lcore')).map(cpusOf);
    const after = cpusOf(process.pid);
    await eal.close();
    return { before, after, cpu, lcores, ticksDuringInit };
  });
  expect(result.after).toBe(result.before);
  expect(result.lcores).toEqual([String(result.cpu)]);
  expect(result.ticksDuringInit).toBeGreaterThan(1);
});

test('a CPU outside the cpuset is refused, and the one inside works', async () => {
  const [first] = /(?<=Cpus_allowed_list:\s+)\d+/.exec(
    require('node:fs').readFileSync('/proc/self/status', 'utf8'),
  );
  const result = await inProcess(
    async ({ Eal }, cpu) => {
      const { message } = await Eal.init(['-l', `${cpu + 1}`]).catch((error) => error);
      return [message, (await Eal.init()).lcores.map((lcore) => lcore.id)];
    },
    Number(first),
    { prefix: ['taskset', '-c', first] },
  );
  expect(result).toEqual([
    expect.stringContaining(`cpuset (choose from ${first}`),
    [Number(first)],
  ]);
});

test('a worker that is terminated with its Eal open gives everything back', async () => {
  const inWorker = `(${forwardThen})(require('node-dpdk'), 'run on')
    .then(() => require('node:worker_threads').parentPort.postMessage('up'))`;
  const ids = await inProcess(async ({ Eal }, inWorker) => {
    const { Worker } = require('node:worker_threads');
    for (const delay of [undefined, 20, 40, 60, 80, 120]) {
      const worker = new Worker(inWorker, { eval: true, stdout: true });
      await new Promise((done) => (delay ? setTimeout(done, delay) : worker.once('message', done)));
      await worker.terminate();
    }
    return (await Eal.init({ vdevs: ['net_null0'] })).ports.map((port) => port.id);
  }, inWorker);
  expect(ids).toEqual([0]);
});

test('works without root', async () => {
  const main = async ({ Eal }) => {
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    await eal.port(0).start();
    return eal.port(0).receive({ max: 5 }).length;
  };
  expect(await inProcess(main, undefined, { prefix: AS_NOBODY })).toBe(5);
});

test('has named exports for import, and works with Symbol.asyncDispose', async () => {
  const source = `import { Eal, Graph, RouteTable, nodes } from 'node-dpdk';
    const eal = await Eal.init();
    await eal[Symbol.asyncDispose]();
    console.log(eal.closed, typeof Graph, typeof RouteTable, typeof nodes.rx);`;
  const { stdout } = await run([process.execPath, '--input-type=module', '-e', source]);
  expect(stdout).toBe('true function function function\n');
});
