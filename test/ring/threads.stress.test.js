// The quick tests, at full length.
require('./threads.test');
