// How a file in ../checks declares its checks.
const { basename, join } = require('node:path');

let declared = [];

/**
 * Declares a check. Its body runs in a new process, on a guest that was set up as `needs` says:
 * - `hugepages`: megabytes of 2 MB pages. Default none.
 * - `vfio`: the NICs bound to vfio-pci. The others have their kernel drivers.
 * - `unprivileged`: run as a user without privileges, who owns those NICs' VFIO groups.
 * - `lockableBytes`: the limit on locked memory. Default none.
 */
function check(name, needs, body) {
  declared.push({ name, needs, body });
}

function loadChecks(file) {
  declared = [];
  require(join(__dirname, '..', 'checks', file));
  const subject = basename(file, '.js');
  return declared.map((entry) => ({ ...entry, file, title: `${subject}: ${entry.name}` }));
}

module.exports = { check, loadChecks };
