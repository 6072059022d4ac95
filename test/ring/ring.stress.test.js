// The quick tests, at full length.
require('./ring.test');
