// Graphs that deal packets out to several ports, for the tests of pools.
const { nodes } = require('node-dpdk');
const { numbered } = require('../support/frames');

/** Sets each packet's port to the next of `ids`. */
const DEAL = `({ edges, options }) => {
  let n = 0;
  return (packet) => ((packet.outputPort = options.ids[n++ % options.ids.length]), edges.out);
}`;

const MAKE = `({ edges, allocate, options }) => {
  let left = options.count;
  return { poll() {
    for (let n = 0; n < 32 && left > 0; n++, left--) allocate(60)?.send(edges.out);
  } };
}`;

const dealTo = (scripts, ports, more) => ({
  deal: nodes.script(scripts.simple(DEAL), {
    next: 'tx',
    options: { ids: ports.map(({ id }) => id) },
    ...more,
  }),
  tx: nodes.tx(),
});

const generate = (count, more) =>
  nodes.generator({ packets: numbered(1), count, next: 'deal', ...more });

const allocate = (scripts, count) =>
  nodes.script(scripts.simple(MAKE), { source: true, next: 'deal', options: { count } });

module.exports = { dealTo, generate, allocate };
