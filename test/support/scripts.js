const { nodes } = require('node-dpdk');
const { linkedPorts, runGraph } = require('node-dpdk/testing');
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

  /** Puts frames through one script, from a linked port and back to it. */
  async function through(setup, frames, { options, start } = {}) {
    await t.init();
    const [port] = await linkedPorts(start?.());
    const graph = {
      rx: nodes.rx({ ports: [port], next: 'script' }),
      script: nodes.script(simple(setup), { next: 'tx', options }),
      tx: nodes.tx({ port }),
    };
    const { sent, faults, messages, ...stats } = await runGraph(graph, frames, { timeout: 30_000 });
    return { out: sent.get(port), stats, faults, messages: messages.map(({ data }) => data) };
  }

  return { file, save, simple, listen, through };
}

module.exports = { useScripts };
