const { execFileSync } = require('node:child_process');

/** Like describe, but skipped for other users than root, except in CI. */
function describeAsRoot(name, body) {
  if (process.getuid() === 0 || process.env.CI) describe(name, body);
  else describe.skip(`${name} (skipped: network namespaces need root)`, body);
}

let serial = 0;

/** Returns a function that makes a network namespace, which lasts until the end of the test. */
function useNamespaces() {
  const names = [];
  afterEach(() => {
    for (const name of names.splice(0)) execFileSync('ip', ['netns', 'delete', name]);
  });
  return () => {
    const name = `node-dpdk-${process.pid}-${serial++}`;
    execFileSync('ip', ['netns', 'add', name]);
    names.push(name);
    const prefix = ['ip', 'netns', 'exec', name];
    const exec = (line) => execFileSync('ip', [...prefix.slice(1), ...line.split(' ')]).toString();
    return { name, prefix, exec };
  };
}

module.exports = { describeAsRoot, useNamespaces };
