// The quick tests, at full length.
require('./command.test');
