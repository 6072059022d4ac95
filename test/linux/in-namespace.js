const { useNamespaces } = require('../support/namespaces');
const { inProcess } = require('../support/process');

/**
 * Returns a function that runs `main(lab, input)` in a new process, in a namespace of its own, and
 * gives its result. `lab` is node-dpdk with what lab.js adds.
 */
function useLab() {
  const makeNamespace = useNamespaces();
  return (main, input, { prefix = [], ...options } = {}) =>
    inProcess(`(_, input) => require('./test/linux/lab').run(${main}, input)`, input, {
      prefix: [...makeNamespace().prefix, ...prefix],
      ...options,
    });
}

module.exports = { useLab };
