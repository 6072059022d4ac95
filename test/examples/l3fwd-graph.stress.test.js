// The quick tests, at full length.
require('./l3fwd-graph.test');
