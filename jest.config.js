module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.js'],
  // The tests load the built package, as a user's program does.
  transform: {},
  testTimeout: 60_000,
};
