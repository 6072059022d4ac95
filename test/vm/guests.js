// Prints the guests that the chosen checks need. Usage: guests.js [TEXT]...
const { selectChecks } = require('./support/check');

const guests = selectChecks(process.argv.slice(2)).map(({ needs }) => needs.guest);
console.log([...new Set(guests)].join(' '));
