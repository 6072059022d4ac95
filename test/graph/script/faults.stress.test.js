// The quick tests, at full length.
require('./faults.test');
