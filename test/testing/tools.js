const { execFileSync } = require('node:child_process');

const tool = (command, ...args) => execFileSync(command, args, { stdio: 'pipe', timeout: 50_000 });

/** For each packet of a capture, these fields by name. */
function tshark(capture, names, options = []) {
  const fields = names.flatMap((name) => ['-e', name]);
  const text = tool('tshark', '-n', '-r', capture, ...options, '-T', 'fields', ...fields);
  const lines = String(text).split('\n').slice(0, -1);
  return lines.map((line) => Object.fromEntries(line.split('\t').map((v, i) => [names[i], v])));
}

module.exports = { tool, tshark };
