const { describeAsRoot } = require('../support/namespaces');
const { needsRoot, testConventions } = require('./conventions/rules');

describeAsRoot('as root', () => void testConventions(needsRoot));
