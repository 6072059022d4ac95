// The quick tests, at full length.
require('./map-like.test');
