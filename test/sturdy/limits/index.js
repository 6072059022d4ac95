// For each row of docs/limits.md, a function that uses `n` of the thing, under a new Eal.
module.exports = {
  ...require('./ports'),
  ...require('./graphs'),
  ...require('./libraries'),
  ...require('./rules'),
  ...require('./linux'),
  ...require('./tools'),
};
