// The quick tests, at full length.
require('./firewall.test');
