const { Graph, nodes } = require('node-dpdk');

const times = (n, make) => Array.from({ length: n }, (_, index) => make(index));
const named = (n, make) => Object.fromEntries(times(n, (index) => [`n${index}`, make(index)]));
const zeros = (n) => Buffer.alloc(n);

/** For a value that would take too much memory or time to use. */
const costly = (check) => Object.assign(check, { costly: true });
/** For a value whose next valid one is further on. */
const inStepsOf = (step, check) => Object.assign(check, { step });

/** For a refusal that does not give the value in digits. */
const saying = (says, check) => Object.assign(check, { says });

async function port({ eal }, device = 'net_null0', options = {}) {
  const [added] = await eal.addDevice(device);
  await added.start(options);
  return added;
}

const generator = (more) =>
  nodes.generator({ packets: [zeros(60)], count: 1, next: 'end', ...more });
const graph = (more) => new Graph({ make: generator(), end: nodes.drop(), ...more });

async function running(more) {
  const made = graph(more);
  await made.start();
  return made;
}

/** For a check that makes a network namespace. */
const asRoot = (check) => Object.assign(check, { tier: 'system' });
/** For a check that takes many seconds. */
const slow = (check) => Object.assign(check, { tier: 'stress' });

/** As `times`, waiting for each before the next. */
async function inTurn(n, make) {
  const made = [];
  while (made.length < n) made.push(await make());
  return made;
}

module.exports = {
  times,
  named,
  zeros,
  costly,
  inStepsOf,
  saying,
  asRoot,
  slow,
  inTurn,
  port,
  generator,
  graph,
  running,
};
