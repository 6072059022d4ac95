// A process that holds one end of a medium, and runs the functions that its test sends it.

/** The program of that process. */
function serve() {
  const dpdk = require('node-dpdk');
  const { until } = require('../support/eal');
  const state = { ...dpdk, until, ports: {}, links: {} };
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ source, side, input }) => {
    try {
      state.eal ??= await dpdk.Eal.init({ hugepages: false, memory: 256 });
      const call = new Function('require', `return ${source}`)(require);
      const result = await call({ ...state, state, side, port: state.ports[side] }, input);
      process.send({ result });
    } catch (error) {
      process.send({ error: { message: error.message, code: error.code } });
    }
  });
}

/** Starts such a process. `prefix` is a command that runs another. */
function startProcess(prefix) {
  const { spawn } = require('node:child_process');
  const [command, ...args] = [...prefix, process.execPath, __filename];
  const child = spawn(command, args, {
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    serialization: 'advanced',
    timeout: 55_000,
    killSignal: 'SIGKILL',
  });
  let stderr = '';
  child.stderr.on('data', (data) => (stderr += data));
  const ended = new Promise((done) => child.on('exit', (code, signal) => done({ code, signal })));
  const call = (source, side, input) =>
    new Promise((resolve, reject) => {
      child.once('message', ({ result, error }) => {
        if (error)
          reject(Object.assign(new Error(`${side}: ${error.message}`), { code: error.code }));
        // Jest tells the objects of its sandbox from those of the process.
        else resolve(result === undefined ? undefined : JSON.parse(JSON.stringify(result)));
      });
      ended.then((end) => reject(new Error(`${side} ended by ${JSON.stringify(end)}: ${stderr}`)));
      child.send({ source: `${source}`, side, input }, () => undefined);
    });
  return {
    call,
    kill: () => (child.kill('SIGKILL'), ended),
    /** Resolves to how it ended. */
    exit: () => (child.connected && child.disconnect(), ended),
  };
}

async function addDevice({ eal }, devargs) {
  return (await eal.addDevice(devargs))[0];
}

/** One port in a process. `side` names it there. */
class End {
  constructor(process, side, { device, make = addDevice, options = {} }) {
    Object.assign(this, { process, side, device, make, options });
  }

  /** Calls `main({ port, eal, state, until, ...require('node-dpdk') }, input)` in the process. */
  run(main, input) {
    return this.process.call(main, this.side, input);
  }

  async add() {
    await this.run(
      `async (it, input) => void (it.ports[it.side] = await (${this.make})(it, input))`,
      this.device,
    );
    await this.run(({ port, links, side }) => {
      links[side] = [];
      port.on('link', ({ up }) => links[side].push(up));
    });
  }

  start(options) {
    return this.run(({ port }, given) => port.start(given), { ...this.options, ...options });
  }

  stop() {
    return this.run(({ port }) => port.stop());
  }

  /** With whatever else `make` added, which it lists in `port.parts`. */
  close() {
    return this.run(async ({ port }) => {
      for (const each of [port, ...(port.parts ?? [])]) await each.close();
    });
  }

  linkIs(up) {
    return this.run(
      ({ port, until }, wanted) => until(() => port.link().up === wanted, 10_000),
      up,
    );
  }

  /** Frames are in hexadecimal. Returns how many the port took. */
  send(frames) {
    return this.run(
      ({ port }, all) => port.send(all.map((each) => Buffer.from(each, 'hex'))),
      frames,
    );
  }

  receive() {
    return this.run(({ port }) => port.receive({ max: 65536 }).map((each) => each.toString('hex')));
  }

  stats() {
    return this.run(({ port }) => port.stats());
  }
}

if (require.main === module) serve();
module.exports = { End, startProcess };
