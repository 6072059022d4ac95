// A mistake gets one clear line. If the router was running, it goes on forwarding.
const { expectRefusal } = require('../support/examples');

describe('linux-router refuses', () => {
  test.each([
    [['--turbo'], /--turbo.*see --help/],
    [['dpdk0'], /"dpdk0" belongs to no option/],
    [['--idle=nap'], /--idle must be one of .*poll, got "nap"/],
    [['--duration=-1'], /--duration must be .*got "-1"/],
    [['--mtu=big'], /--mtu must be .*got "big"/],
    [['--max-routes=0'], /--max-routes must be .*got "0"/],
    [['--netlink-buffer=1k'], /--netlink-buffer must be .*got "1k"/],
    // With no port, a check that failed could not make an interface outside a namespace.
  ])('%j', (args, message) => expectRefusal('linux-router', [], args, message));

  test('to run with no port', () => expectRefusal('linux-router', [], [], /no port/));
});
