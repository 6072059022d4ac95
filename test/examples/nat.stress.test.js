// The quick tests, at full length.
require('./nat.test');
