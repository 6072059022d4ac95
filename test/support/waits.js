const { waits } = require('../../dist/support/waits');

/** Returns a function that sets one of the library's fixed waits, until the end of the test. */
function useShortWaits() {
  const usual = { ...waits };
  afterEach(() => void Object.assign(waits, usual));
  return (name, ms) => void (waits[name] = ms);
}

module.exports = { waits, useShortWaits };
