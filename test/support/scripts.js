const { nodes } = require('node-dpdk');
const { until } = require('./eal');
const { useScratch } = require('./files');
const { ROOT } = require('./process');

/** Helpers for tests of scripts, given the file's `useEal()`. */
function useScripts(t) {
  const file = useScratch();
  let serial = 0;

  /** Saves a module, given as a function of the library that returns its default export. */
  const save = (make, name = `script${serial++}.js`) =>
    file(name, `module.exports = (${make})(require(${JSON.stringify(ROOT)}));`);

  /** A module with the one edge 'out', from its setup. `dpdk` is in its scope. */
  const simple = (setup) => save(`(dpdk) => ({ edges: ['out'], setup: ${setup} })`);

  /** Gathers a graph's events. */
  function listen(graph) {
    const events = { faults: [], messages: [] };
    graph.on('fault', (fault) => events.faults.push(fault));
    graph.on('message', ({ data }) => events.messages.push(data));
    return events;
  }

  /** Puts frames through one script, from one ring port to another, and stops. */
  async function through(setup, frames, { options, start } = {}) {
    const [input, output] = (await t.init({ vdevs: ['net_ring0', 'net_ring1'] })).ports;
    for (const port of [input, output]) await port.start(start?.());
    const graph = t.graph({
      rx: nodes.rx({ ports: [input], next: 'script' }),
      script: nodes.script(simple(setup), { next: 'tx', options }),
      tx: nodes.tx({ port: output }),
    });
    const events = listen(graph);
    input.send(frames);
    await graph.start();
    await until(() => graph.stats().nodes.rx.packets === frames.length);
    await graph.stop();
    return { out: output.receive({ max: 1024 }), stats: graph.stats(), ...events };
  }

  return { file, save, simple, listen, through };
}

module.exports = { useScripts };
