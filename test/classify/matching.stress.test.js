// The quick tests, at full length.
require('./matching.test');
