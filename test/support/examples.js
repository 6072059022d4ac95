// What the tests of the firewall and the echo server share.
const { totalDropped, until } = require('./eal');
const { example, run, start } = require('./process');

const command = (name, vdevs, args) =>
  example(name, '--no-pci', ...vdevs.map((vdev) => `--vdev=${vdev}`), '--', ...args);

/** The totals and counters of a run with --json, which must have ended well and must add up. */
function summaryOf({ code, stdout, stderr }) {
  expect({ code, stderr }).toEqual({ code: 0, stderr: expect.not.stringContaining('DpdkFault') });
  const totals = JSON.parse(stdout);
  expect(totals.received).toBe(totals.forwarded + totalDropped(totals));
  return { ...totals, counters: JSON.parse(/^counters: (.*)$/m.exec(stderr)[1]) };
}

async function expectRefusal(name, vdevs, args, message) {
  const end = await run(command(name, vdevs, args));
  const oneLine = expect.stringMatching(new RegExp(`^${name}: .*\\n$`));
  expect(end).toMatchObject({ code: 1, stdout: '', stderr: oneLine });
  expect(end.stderr).toMatch(message);
}

/** Returns a function that starts a child and waits for it to print `ready`. It ends with the test. */
function useBackground() {
  const children = [];
  afterEach(async () => {
    for (const { child, done } of children.splice(0)) {
      child.kill('SIGKILL');
      await done;
    }
  });
  return async (words, ready) => {
    const started = start(words);
    children.push(started);
    const { child, output } = started;
    await until(() => output.stderr.includes(ready) || child.exitCode !== null);
    expect(output.stderr).toContain(ready);
    return started;
  };
}

/** The command that runs a function, with this input, in a new Node process. */
const script = (main, input) => [process.execPath, '-e', `(${main})(${JSON.stringify(input)})`];

/** From a namespace, sends each `{ to, port, size }` a datagram. Gives whether it came back equal. */
async function udpEchoes(namespace, probes) {
  async function client(list) {
    const results = [];
    for (const { to, port, size } of list) {
      const socket = require('node:dgram').createSocket(to.includes(':') ? 'udp6' : 'udp4');
      const sent = require('node:crypto').randomBytes(size);
      socket.connect(port, to, () => socket.send(sent));
      const signal = AbortSignal.timeout(1000);
      const reply = require('node:events').once(socket, 'message', { signal });
      const silence = (error) => (signal.aborted ? 'silence' : error.code);
      results.push(await reply.then(([got]) => (got.equals(sent) ? 'equal' : 'changed'), silence));
      socket.close();
    }
    console.log(JSON.stringify(results));
  }
  return JSON.parse((await run([...namespace.prefix, ...script(client, probes)])).stdout);
}

/** How often each value occurs. */
function tally(values) {
  const counts = {};
  for (const value of values) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

module.exports = { command, summaryOf, expectRefusal, useBackground, script, udpEchoes, tally };
