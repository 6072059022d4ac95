// The command in a real terminal of 80 by 24.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Graph, Loop, nodes } = require('node-dpdk');
const { until } = require('../support/eal');
const { numbered } = require('../support/frames');
const { CLI, useSandbox, useTraffic } = require('./support');

const traffic = useTraffic();
afterEach(() => tmux('kill-server'));
const box = useSandbox();

const tmux = (...words) =>
  execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', box.file('tmux'), ...words], {
    env: { ...process.env, LC_ALL: 'C.UTF-8', PS1: '$ ', HISTFILE: '' },
    encoding: 'utf8',
  });

beforeEach(() => {
  const script = `#!/bin/sh\necho $$ >pid\nexec "${CLI.join('" "')}" "$@"\n`;
  fs.writeFileSync(box.file('cli'), script, { mode: 0o755 });
  tmux('new-session', '-d', '-x80', '-y24', '-c', box.file(''), 'bash', '--norc');
});

const type = (line) => tmux('send-keys', line, 'Enter');
const modes = () => tmux('display', '-p', '#{alternate_on} #{cursor_flag} #{wrap_flag}').trim();

async function screenWith(pattern) {
  for (const deadline = Date.now() + 30_000; ; await sleep(50)) {
    const screen = tmux('capture-pane', '-p');
    if (pattern.test(screen)) return screen;
    if (Date.now() > deadline) throw new Error(`no ${pattern} in:\n${screen}`);
  }
}

test('top shows every table, with names that neither act nor shift the columns', async () => {
  await traffic({ bin: '\x1b[2J"\x1b]2;owned\x07' });
  const source = nodes.generator({ packets: numbered(1), rate: 100, next: '捨てる' });
  await new Graph({ source, 捨てる: nodes.drop() }, { name: 'b' }).start();
  type('./cli top -i 0.1');
  const screen = await screenWith(/^pid \d+ .* dropped\n[^]*^DROP[^]*^POOL.*\n.*%$/m);
  expect(screen.match(/^[A-Z]{4,}/gm)).toEqual(['PORT', 'LCORE', 'NODE', 'DROP', 'POOL']);
  expect(screen).toMatch(/^main\/\\x1b\[2J".* drop /m);
  expect(screen).not.toContain('Not shown');
  const rowOf = (start) => screen.split('\n').find((line) => line.startsWith(start));
  expect([rowOf('NODE').length, rowOf('main/sort').length, rowOf('b/捨').length]).toEqual([
    80, 80, 77,
  ]);
  expect(tmux('display', '-p', '#{pane_title}')).not.toContain('owned');
});

test('top says what it cut, keeps the busiest, and follows the size of the window', async () => {
  const { graph } = await traffic();
  const idle = Array.from({ length: 30 }, (_, n) => [
    `idle${n}`,
    nodes.switch({ next: { default: n < 29 ? `idle${n + 1}` : 'bin' } }),
  ]);
  const sort = nodes.switch({ next: { arp: 'idle0', udp: 'out', tcp: 'bin' } });
  await graph.update({ sort, ...Object.fromEntries(idle) });
  type('./cli top -i 3600');
  const screen = await screenWith(/^pid .*\n(.*\n){22}Not shown: \d+ nodes\n$/);
  const shown = screen.match(/^(source|sort|out|bin|idle\d+) +(generator|switch|tx|drop) /gm);
  expect(screen).toContain(`Not shown: ${34 - shown.length} nodes`);
  expect(screen).toMatch(/^bin +drop /m);

  tmux('resize-window', '-x100', '-y60');
  expect(await screenWith(/^NODE.{96}\n[^]*^idle29 [^]*%$/m)).not.toContain('Not shown');
  tmux('resize-window', '-x40', '-y8');
  await screenWith(/^NODE +pkt\/s +pkt\/call\n.*\nNot shown: 33 nodes/m);
});

const signal = (name) => () => process.kill(Number(fs.readFileSync(box.file('pid'))), name);

test.each([
  ['q', () => tmux('send-keys', 'q'), /^status 0/m],
  ['Ctrl-C', () => tmux('send-keys', 'C-c'), /^status 0/m],
  ['SIGTERM', signal('SIGTERM'), /^status 0/m],
  ["the program's end", (eal) => eal.close(), /the program has ended\nstatus 0/],
])('top restores the terminal after %s', async (_, end, status) => {
  const { eal } = await traffic();
  type('a=$(stty -g); ./cli top -i 0.1; echo status $?; [ $a = $(stty -g) ] && echo same');
  await screenWith(/^POOL/m);
  expect(modes()).toBe('1 0 0');
  await end(eal);
  expect(await screenWith(/^same$/m)).toMatch(status);
  expect(modes()).toBe('0 1 1');
});

test('top gives the terminal back on Ctrl-Z, and takes it again', async () => {
  await traffic();
  type('./cli top');
  await screenWith(/^POOL/m);
  tmux('send-keys', 'C-z');
  await screenWith(/Stopped/);
  expect(modes()).toBe('0 1 1');
  type('fg');
  await screenWith(/^POOL/m);
});

test('trace says that it is waiting, and on Ctrl-C shows a packet that is on its way', async () => {
  const { eal } = await traffic();
  const [port] = await eal.addDevice('net_ring0');
  await port.start();
  const holding = new Int32Array(new SharedArrayBuffer(4));
  const setup =
    ({ rx, options }) =>
    () => {
      if (rx[0].rxBurst().length === 0) return;
      Atomics.store(options.holding, 0, 1);
      Atomics.wait(options.holding, 0, 1);
    };
  fs.writeFileSync(box.file('hold.js'), `module.exports = { setup: ${setup} };`);
  const loop = new Loop(box.file('hold.js'), { ports: [port], options: { holding }, name: 'hold' });
  await loop.start({ stallTimeout: 60_000 });
  try {
    type('./cli trace -g hold; echo status $?');
    await screenWith(/^node-dpdk: tracing in pid \d+; Ctrl-C ends it$/m);
    port.send(numbered(1));
    await until(() => Atomics.load(holding, 0) === 1);
    tmux('send-keys', 'C-c');
    expect(await screenWith(/status 0/)).toMatch(/: received\n( {6}.*\n)+status 0/);
  } finally {
    Atomics.store(holding, 0, 0);
    Atomics.notify(holding, 0);
  }
});

test.each(['', '-w /dev/tty'])('capture %s writes no pcapng to a terminal', async (rest) => {
  await traffic();
  type(`./cli capture ${rest}; echo status $?`);
  expect(await screenWith(/^status 2/m)).toContain('pcapng is not for a terminal');
});
