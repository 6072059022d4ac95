// The blocks of docs/real-nic.md, and the machine that it starts from.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { ROOT } = require('../../support/process');
const { mount, read } = require('./machine');

const BLOCKS = 'kernel hugepages bind unbind program handOver runAsUser unit enable container';

/** A new block must be named here, and so cannot go untried unnoticed. */
function readBlocks() {
  const found = [...read(`${ROOT}/docs/real-nic.md`).matchAll(/^```\w+\n([^]*?)^```$/gm)];
  const names = BLOCKS.split(' ');
  assert.equal(found.length, names.length, 'the number of blocks in docs/real-nic.md');
  return Object.fromEntries(names.map((name, n) => [name, found[n][1]]));
}

/** Gives the guest an /etc that can be written, with none of the host's users or services. */
function ownEtc() {
  const layers = mount('tmpfs', '/run/etc');
  for (const folder of ['upper', 'work']) fs.mkdirSync(`${layers}/${folder}`);
  const accounts = {
    passwd: 'root:x:0:0::/tmp:/bin/sh\nnobody:x:65534:65534::/tmp:/bin/sh\n',
    group: 'root:x:0:\nnogroup:x:65534:\n',
    shadow: '',
    gshadow: '',
  };
  for (const [name, text] of Object.entries(accounts)) {
    for (const file of [name, `${name}-`]) fs.writeFileSync(`${layers}/upper/${file}`, text);
  }
  fs.writeFileSync(`${layers}/upper/.pwd.lock`, '');
  mount('overlay', '/etc', `lowerdir=/etc,upperdir=${layers}/upper,workdir=${layers}/work`);
  mount('tmpfs', '/etc/systemd', 'mode=755');
  fs.mkdirSync('/etc/systemd/system');
}

/** Installs the page's program, and returns the blocks by name. */
function installPage() {
  const blocks = readBlocks();
  ownEtc();
  mount('tmpfs', '/opt', 'mode=755');
  fs.mkdirSync('/opt/wire/node_modules', { recursive: true });
  fs.symlinkSync(ROOT, '/opt/wire/node_modules/node-dpdk');
  fs.writeFileSync('/opt/wire/wire.mjs', blocks.program);
  return blocks;
}

module.exports = { installPage, ownEtc };
