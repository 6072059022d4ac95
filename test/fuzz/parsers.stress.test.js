// The quick tests, at full length.
require('./parsers.test');
