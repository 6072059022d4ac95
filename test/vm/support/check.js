// How a file in ../checks declares its checks.
const assert = require('node:assert/strict');
const { readdirSync } = require('node:fs');
const { basename, join } = require('node:path');

let declared = [];

/**
 * Declares a check. Its body runs in a new process, on a guest that was set up as `needs` says:
 * - `guest`: one of those in guest.js. Default `'plain'`. `'host'` runs the body outside any guest,
 *   in a network namespace of its own, and then the rest does not apply.
 * - `hugepages`: megabytes of 2 MB pages, or a list with those of each NUMA node. Default none.
 * - `vfio`: the NICs bound to vfio-pci. The others have their kernel drivers.
 * - `unprivileged`: run as a user without privileges, who owns those NICs' VFIO groups.
 * - `lockableBytes`: the limit on locked memory. Default none.
 */
function check(name, needs, body) {
  declared.push({ name, needs: { guest: 'plain', ...needs }, body });
}

function loadChecks(file) {
  declared = [];
  require(join(__dirname, '..', 'checks', file));
  const subject = basename(file, '.js');
  return declared.map((entry) => ({ ...entry, file, title: `${subject}: ${entry.name}` }));
}

/** The checks whose title contains one of the texts, or all without any. */
function selectChecks(texts) {
  const checks = readdirSync(join(__dirname, '..', 'checks'))
    .flatMap(loadChecks)
    .filter(({ title }) => texts.length === 0 || texts.some((text) => title.includes(text)));
  assert.ok(checks.length > 0, `no check matches ${texts.join(' or ')}`);
  return checks;
}

module.exports = { check, loadChecks, selectChecks };
