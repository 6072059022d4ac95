const { execFileSync } = require('node:child_process');
const { useScratch } = require('./files');

/** Returns a function from a list of [kind, key or seed, data] to what DPDK's C code makes of each. */
function useDpdkHashes() {
  const file = useScratch();
  beforeAll(() => {
    const flags = execFileSync('pkg-config', ['--cflags', '--libs', 'libdpdk'], {
      encoding: 'utf8',
    });
    const source = `${__dirname}/dpdk-hashes.c`;
    execFileSync('gcc', ['-O1', source, '-o', file('oracle'), ...flags.trim().split(/\s+/)]);
  });
  return (cases) => {
    const hex = (part) => part.toString(typeof part === 'number' ? 16 : 'hex');
    const input = cases.map(([kind, ...parts]) => `${kind} ${parts.map(hex).join(' ')}\n`).join('');
    return execFileSync(file('oracle'), { input, encoding: 'utf8' }).trim().split('\n').map(Number);
  };
}

module.exports = { useDpdkHashes };
