// The quick tests, at full length.
require('./oracles.test');
