const { InterfaceProxy, RouteMirror } = require('node-dpdk');
const { expectDpdkError, expectMisuse, useEal } = require('../support/eal');

describe('arguments', () => {
  const dpdk = useEal();

  test('are checked before anything is made', async () => {
    await expectDpdkError(() => new InterfaceProxy(), 'EBADF', /no Eal is open/);
    const [port] = await dpdk.ports(['net_null0']);
    const proxy = dpdk.track(new InterfaceProxy());
    for (const [call, message] of [
      [() => new InterfaceProxy({ buffer: 1 }), /unknown key 'buffer'/],
      [() => new InterfaceProxy({ socketBuffer: 0 }), /socketBuffer must be/],
      [() => proxy.create({}), /port must be a Port/],
      [() => proxy.create(port, { name: 'sixteen-letters!' }), /at most 15 bytes/],
      [() => proxy.create(port, { name: 'éééééééé' }), /at most 15 bytes/],
      ...['a b', 'a/b', 'a:1', 'tap%d', '..', 'a\x1b'].map((name) => [
        () => proxy.create(port, { name }),
        /an interface name/,
      ]),
      [() => proxy.bind([], 'lo'), /ports must be an array of 1/],
      [() => proxy.events({ signal: 1 }).next(), /AbortSignal/],
      [() => new RouteMirror({}), /proxy must be/],
      [() => new RouteMirror(proxy, { table: 'local' }), /table must be/],
      [() => new RouteMirror(proxy, { maxRoutes: 2 ** 22 + 1 }), /maxRoutes must be/],
    ]) {
      await expectMisuse(call, message);
    }
    await proxy.close();
    await proxy.close();
    for (const call of [() => proxy.sync(), () => proxy.stats(), () => new RouteMirror(proxy)])
      await expectDpdkError(call, 'EBADF', /proxy is closed/);
  });
});
