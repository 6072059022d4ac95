// Each step is tried with no free descriptor, then one, then two, until it works. So it runs out
// at every point where it can, and each try shows that the one before left nothing behind.
const { useScratch, toPcap } = require('../support/files');
const { inProcess } = require('../support/process');

async function starve(dpdk, { steps }) {
  const fs = require('node:fs');
  const state = { ...dpdk };
  const failures = {};
  process.removeAllListeners('warning');
  // Loads the addon.
  new dpdk.Toeplitz().close();
  for (const [name, source] of Object.entries(steps)) {
    const step = (0, eval)(source);
    failures[name] = [];
    for (let free = 0; ; free++) {
      if (free > 100) throw new Error(`${name} never recovers: ${failures[name].at(-1).message}`);
      const held = [];
      try {
        for (;;) held.push(fs.openSync('/dev/null'));
      } catch {
        for (const fd of held.splice(0, free)) fs.closeSync(fd);
      }
      try {
        await step(state);
        break;
      } catch ({ name: type, code, message }) {
        failures[name].push({ type, code, message });
      } finally {
        for (const fd of held) fs.closeSync(fd);
      }
    }
  }
  await require(`${process.cwd()}/dist/testing`).checkLeaks(state.eal);
  await state.eal.close();
  return failures;
}

const init = async (s) => (s.eal = await s.Eal.init({ memory: 256 }));

/** Steps that start a graph from port 0, which has to carry a packet in the end. */
const graphSteps = {
  build: (s) => {
    const { nodes } = s;
    s.graph = new s.Graph({
      rx: nodes.rx({ ports: [s.eal.port(0)], next: 'script' }),
      script: nodes.script(`${process.env.SCRATCH}/pass.js`, { next: 'end' }),
      end: nodes.drop(),
    });
  },
  start: (s) => s.graph.start(),
  stop: (s) => s.graph.stop(),
  interrupt: (s) =>
    s.graph.start({ idle: 'interrupt', cpus: [0, 0].map(() => s.eal.lcores[0].cpus) }),
  update: (s) =>
    s.graph.update({ script: s.nodes.script(`${process.env.SCRATCH}/pass.js`, { next: 'end' }) }),
};

/** Returns a function that runs steps, and gives the names of those that ever ran out. */
function useStarving() {
  const file = useScratch();
  beforeAll(() => {
    file('pass.js', "module.exports = { edges: ['out'], setup: (c) => () => c.edges.out };");
    file('in.pcap', toPcap([Buffer.alloc(60)]));
  });

  return async (steps, prefix = []) => {
    const sources = Object.entries(steps).map(([name, step]) => [name, `${step}`]);
    const failures = await inProcess(
      starve,
      { steps: Object.fromEntries(sources) },
      {
        prefix: [...prefix, 'prlimit', '--nofile=256'],
        env: { ...process.env, SCRATCH: file('') },
      },
    );
    const unclear = Object.entries(failures).flatMap(([name, errors]) =>
      errors
        .filter(
          ({ type, code, message }) =>
            type !== 'DpdkError' || code !== 'EMFILE' || !/ulimit -n/.test(message),
        )
        .map((error) => `${name}: ${Object.values(error).join(' ')}`),
    );
    expect([...new Set(unclear)]).toEqual([]);
    return Object.keys(failures).filter((name) => failures[name].length > 0);
  };
}

module.exports = { useStarving, init, graphSteps };
