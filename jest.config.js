// The tiers of "Checks" in docs/architecture.md. Plain `jest` runs them all.
const tier = (displayName, testRegex) => ({
  displayName,
  testRegex,
  roots: ['<rootDir>/test'],
  // The tests load the built package, as a user's program does.
  transform: {},
});

module.exports = {
  projects: [
    tier('quick', String.raw`(?<!\.system|\.stress)\.test\.js$`),
    tier('system', String.raw`\.system\.test\.js$`),
    tier('stress', String.raw`\.stress\.test\.js$`),
  ],
  testTimeout: 60_000,
  // Jest would leave one core unused.
  maxWorkers: '100%',
};
