// The quick tests, at full length.
require('./udp-echo.test');
