const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { TIMEOUT, expectTour } = require('./random/survive');

jest.setTimeout(TIMEOUT);

describeAsRoot('as root', () => {
  const newNamespace = useNamespaces();

  test('every member is called, with faults and so that it works', () =>
    expectTour(Number(process.env.STURDY_SEED ?? 1), newNamespace()));
});
