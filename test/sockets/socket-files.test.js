// A server replaces a socket file that was left behind, and touches no other file.
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { expectDpdkError, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const s = require('./support');

const t = useEal();
const file = useScratch();

async function listenOn(path) {
  const server = net.createServer((socket) => (server.visits++, socket.destroy()));
  server.visits = 0;
  await once(server.listen(path), 'listening');
  return t.track(server);
}

describe.each(['memif server', 'vhost server', 'virtio_user server'])('a %s', (role) => {
  const add = (path) => s.started(t.eal, s.device(role, path));
  const named = (name) => file(`${role[1]}-${name}`);
  beforeEach(() => t.init());

  test('replaces a socket that nobody listens on, and removes its own', async () => {
    const server = await listenOn(named('first'));
    fs.linkSync(named('first'), named('left'));
    await once(server.close(), 'close');
    await (await add(named('left'))).close();
    expect(fs.existsSync(named('left'))).toBe(false);
  });

  test('leaves alone a socket that is alive, and a file that is no socket', async () => {
    const server = await listenOn(named('alive'));
    const { ino } = fs.statSync(named('alive'));
    await expectDpdkError(() => add(named('alive')), 'EADDRINUSE', /cannot listen on .*alive/);
    fs.writeFileSync(named('notes'), 'kept');
    await expectDpdkError(
      () => add(named('notes')),
      'EEXIST',
      /notes: it exists, and is no socket/,
    );
    await expectDpdkError(() => add(named('absent/s')), 'ENOENT', /cannot listen on/);
    expect([fs.statSync(named('alive')).ino, server.visits]).toEqual([ino, 0]);
    expect(fs.readFileSync(named('notes'), 'utf8')).toBe('kept');
    expect(t.eal.ports).toEqual([]);
  });

  test('does not remove a socket that has taken the place of its own', async () => {
    const port = await add(named('moved'));
    fs.rmSync(named('moved'));
    await listenOn(named('moved'));
    await port.close();
    expect(fs.existsSync(named('moved'))).toBe(true);
  });
});
