const fs = require('node:fs');
const { ROOT } = require('../../support/process');

/** The cells of each row of the table under this heading of docs/limits.md. */
function tableUnder(heading) {
  return fs
    .readFileSync(`${ROOT}/docs/limits.md`, 'utf8')
    .split(/^#+ /m)
    .find((section) => section.startsWith(`${heading}\n`))
    .split('\n')
    .filter((line) => line.startsWith('|'))
    .slice(2)
    .map((line) =>
      line
        .split('|')
        .slice(1)
        .map((cell) => cell.trim()),
    );
}

const toNumber = (cell) => Number(cell.replaceAll(',', ''));

module.exports = { tableUnder, toNumber };
