// The quick tests, at full length.
require('./bounds.test');
