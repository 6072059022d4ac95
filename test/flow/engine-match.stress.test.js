// The quick tests, at full length.
require('./engine-match.test');
