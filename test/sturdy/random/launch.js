// Runs main.js where it can harm nothing.
const fs = require('node:fs');
const { execFileSync } = require('node:child_process');
const { tmpdir } = require('node:os');
const path = require('node:path');
const { toPcap } = require('node-dpdk/testing');
const { AS_NOBODY, run } = require('../../support/process');
const { CLASSIFIER_RULES } = require('./samples');
const { LOG } = require('./world');

function prepare(folder) {
  const script = JSON.stringify(path.join(__dirname, 'script.js'));
  const files = {
    'node.js': `module.exports = require(${script}).node;`,
    'loop.js': `module.exports = require(${script}).loop;`,
    'flows.txt': 'flow create 0 ingress pattern eth / end actions count / end\n',
    'rules.txt': CLASSIFIER_RULES,
    'in.pcap': toPcap([Buffer.alloc(60), Buffer.alloc(1000)]),
  };
  for (const name in files) fs.writeFileSync(path.join(folder, name), files[name]);
  fs.mkdirSync(path.join(folder, 'machine/sys'), { recursive: true });
  execFileSync('mkfifo', [path.join(folder, 'fifo')]);
}

/** Resolves to how the run ended, and its log. Only in a namespace does it run as root. */
async function launch(plan, namespace, timeout) {
  const folder = fs.mkdtempSync(path.join(tmpdir(), 'node-dpdk-'));
  try {
    prepare(folder);
    namespace?.exec('ip tuntap add spare mode tap');
    if (!namespace && process.getuid() === 0) execFileSync('chown', ['-R', '65534', folder]);
    const argument = JSON.stringify({ ...plan, privileged: namespace !== undefined });
    const command = [process.execPath, '--expose-gc', path.join(__dirname, 'main.js'), argument];
    const env = { ...process.env, NODE_DPDK_RUNTIME_DIR: folder, RUNTIME_DIRECTORY: folder };
    const end = await run([...(namespace?.prefix ?? AS_NOBODY), ...command], {
      cwd: folder,
      env,
      timeout,
    });
    const log = fs.readFileSync(path.join(folder, LOG), { encoding: 'utf8', flag: 'a+' });
    return { ...end, lines: log.trimEnd().split('\n') };
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
}

module.exports = { launch };
