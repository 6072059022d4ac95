// For a quick test that the stress tier runs again at full length, by loading its file.
const IN_STRESS = expect.getState().testPath.endsWith('.stress.test.js');

const scaled = (short, full) => (IN_STRESS ? full : short);

/** In the quick tier every fourth row of a table, ending with the last. */
const sampled = (rows) => rows.filter((_, n) => IN_STRESS || (rows.length - 1 - n) % 4 === 0);

module.exports = { scaled, sampled };
