// A second DPDK program, which runs beside a check until that ends it.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { Eal } = require('node-dpdk');

/** Resolves once the program has started its ports, with its `eal.info`. */
async function startNeighbour(options) {
  const child = fork(__filename, [JSON.stringify(options)]);
  const exit = once(child, 'exit');
  const [info] = await Promise.race([
    once(child, 'message'),
    exit.then(() => Promise.reject(new Error('the second program ended early'))),
  ]);
  const stop = async () => {
    child.disconnect();
    await exit;
  };
  return { info, stop };
}

async function main() {
  const eal = await Eal.init(JSON.parse(process.argv[2]));
  for (const port of eal.ports) await port.start();
  process.once('disconnect', () => eal.close());
  process.send(eal.info);
}

if (require.main === module) main();

module.exports = { startNeighbour };
