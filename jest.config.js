// The tiers of "Checks" in docs/architecture.md. Plain `jest` runs them all.
const { availableParallelism } = require('node:os');

const tier = (displayName, testRegex) => ({
  displayName,
  testRegex,
  roots: ['<rootDir>/test'],
  // The tests load the built package, as a user's program does.
  transform: {},
  // In jest's sandbox each use of a global is a slow call, unless the module is handed it.
  sandboxInjectedGlobals:
    `Array BigInt Boolean Buffer DataView Error Infinity Map Math Number Object
    Reflect Set String Symbol Uint8Array Uint32Array`.split(/\s+/),
});

// No test uses TLS, and reading these triples the time that each child takes to start.
delete process.env.NODE_EXTRA_CA_CERTS;

module.exports = {
  projects: [
    tier('quick', String.raw`(?<!\.system|\.stress)\.test\.js$`),
    tier('system', String.raw`\.system\.test\.js$`),
    tier('stress', String.raw`\.stress\.test\.js$`),
  ],
  testTimeout: 60_000,
  // Many tests wait for a child or a timer, so one worker more than cores keeps them all busy.
  maxWorkers: Math.min(availableParallelism() + 1, 8),
  workerGracefulExitTimeout: 10_000,
};
