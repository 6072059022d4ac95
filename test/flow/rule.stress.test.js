// The quick tests, at full length.
require('./rule.test');
