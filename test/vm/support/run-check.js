// Runs the body of one check. Usage: run-check.js FILE NAME
const { loadChecks } = require('./check');

const [file, name] = process.argv.slice(2);
const { body } = loadChecks(file).find((check) => check.name === name);

// A body that is left waiting on nothing must not pass.
process.exitCode = 1;
body().then(
  () => (process.exitCode = 0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
