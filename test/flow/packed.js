const { execFileSync } = require('node:child_process');
const { Packer, unpack } = require('../../dist/flow/rule/pack');

function pack(...rules) {
  const packer = new Packer();
  for (const rule of rules) packer.add('rule', rule);
  return Buffer.from(packer.take());
}

/** Compiles C against the installed DPDK. */
function compile(source, output, ...options) {
  const flags = execFileSync('pkg-config', ['--cflags', '--libs', 'libdpdk'], { encoding: 'utf8' });
  execFileSync('gcc', [
    '-DALLOW_EXPERIMENTAL_API',
    ...options,
    source,
    '-o',
    output,
    ...flags.trim().split(/\s+/),
  ]);
}

module.exports = { Packer, pack, unpack, compile };
