const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const { setTimeout: sleep } = require('node:timers/promises');
const { Interrupt } = require('node-dpdk');
const { expectDpdkError, expectMisuse, until, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { inProcess, run } = require('../support/process');

const t = useEal();
const file = useScratch();
const { O_NONBLOCK, O_RDONLY, O_WRONLY } = fs.constants;
/** Long enough for a callback that should not come. */
const settle = () => sleep(50);

let serial = 0;
function makeFifo() {
  const path = file(`fifo${serial++}`);
  execFileSync('mkfifo', [path]);
  return path;
}

/** The two ends of a pipe, and an Interrupt that records its events and calls `then`. */
function watchPipe(then = () => {}) {
  const path = makeFifo();
  const ends = { reader: fs.openSync(path, O_RDONLY | O_NONBLOCK) };
  ends.writer = fs.openSync(path, O_WRONLY);
  t.track({ close: () => Object.values(ends).forEach((fd) => fs.closeSync(fd)) });
  const pipe = {
    path,
    events: [],
    write: (text) => fs.writeSync(ends.writer, text),
    read(most = 65536) {
      const bytes = Buffer.alloc(most);
      return bytes.toString('latin1', 0, fs.readSync(ends.reader, bytes));
    },
    close: (end) => (fs.closeSync(ends[end]), delete ends[end]),
  };
  pipe.interrupt = new Interrupt(ends.reader, (event) => (pipe.events.push(event), then(pipe)));
  return pipe;
}

describe('with an Eal', () => {
  beforeEach(() => t.init());

  test('it calls back once, and after ack again for what came meanwhile', async () => {
    const { interrupt, events, write, read } = watchPipe();
    await settle();
    expect(events).toEqual([]);
    write('a');
    await until(() => events.length === 1);
    expect(read()).toBe('a');
    write('b');
    await settle();
    expect(events).toEqual([{ hungUp: false }]);

    interrupt.ack();
    await until(() => events.length === 2);
    expect(read()).toBe('b');
    interrupt.ack();
    await settle();
    expect(events).toHaveLength(2);
  });

  test('disable holds back even a callback on its way, and only enable undoes it', async () => {
    const { interrupt, events, write, read } = watchPipe();
    write('a');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    interrupt.disable();
    interrupt.ack();
    await settle();
    expect([events, interrupt.enabled]).toEqual([[], false]);
    interrupt.enable();
    await until(() => events.length === 1);

    // Nor does one come for what has been read since it fired.
    interrupt.ack();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    read();
    await settle();
    expect(events).toHaveLength(1);
    write('b');
    await until(() => events.length === 2);
  });

  test('a flood loses nothing, and timers run meanwhile', async () => {
    let [bytes, ticks] = [0, 0];
    const { path, events } = watchPipe(({ read, interrupt }) => {
      bytes += read(100).length;
      interrupt.ack();
    });
    const timer = setInterval(() => bytes > 0 && ticks++, 1);
    await run(['dd', 'if=/dev/zero', `of=${path}`, 'bs=10', 'count=30000']);
    await until(() => bytes === 300_000).finally(() => clearInterval(timer));
    expect(events.length).toBeLessThanOrEqual(30_000);
    expect(ticks).toBeGreaterThan(0);
  });

  test('a hang-up comes once, after the last of the data', async () => {
    const got = [];
    const { events, write, close } = watchPipe(({ read, interrupt }) => {
      got.push(read(1));
      interrupt.ack();
    });
    write('ab');
    close('writer');
    await until(() => events.length === 3);
    await settle();
    expect(got).toEqual(['a', 'b', '']);
    expect(events.map(({ hungUp }) => hungUp)).toEqual([false, false, true]);
  });

  test('the descriptor may be closed under it, and it may close itself in its callback', async () => {
    const { interrupt, events, write, close } = watchPipe((pipe) => pipe.interrupt.close());
    close('reader');
    write('a');
    await until(() => interrupt.closed);
    expect(events).toHaveLength(1);
    expect(() => write('b')).toThrow(/EPIPE/);
    interrupt[Symbol.dispose]();
    for (const call of ['enable', 'disable', 'ack']) {
      await expectDpdkError(() => interrupt[call](), 'EBADF', /interrupt is closed/);
    }
  });

  test('many come and go while they fire, and the Eal closes the rest', async () => {
    const fd = fs.openSync(makeFifo(), 'r+');
    fs.writeSync(fd, 'a');
    const open = () => fs.readdirSync('/proc/self/fd').length;
    new Interrupt(fd, () => {}).close();
    const before = open();
    let calls = 0;
    for (let i = 0; i < 2000; i++) new Interrupt(fd, () => calls++).close();
    const left = Array.from({ length: 100 }, () => new Interrupt(fd, () => calls++));
    await until(() => calls >= 100);
    await t.eal.close();
    expect([calls, left.every(({ closed }) => closed)]).toEqual([100, true]);
    expect(open()).toBeLessThanOrEqual(before);
    fs.closeSync(fd);
  });

  test("type 'uio' switches the device by writing to it", async () => {
    // A socket is the far end here, since a UIO device needs hardware.
    const server = net.createServer({ pauseOnConnect: true }).listen(file('uio'));
    const device = net.connect(file('uio'));
    const [near] = await once(server, 'connection');
    let written = Buffer.alloc(0);
    device.on('data', (data) => (written = Buffer.concat([written, data])));
    const { fd } = near._handle;
    const answer = () => {
      fs.readSync(fd, Buffer.alloc(4));
      interrupt.ack();
      interrupt.disable();
    };
    const interrupt = new Interrupt(fd, answer, { type: 'uio' });
    device.write(Buffer.alloc(4));
    await until(() => written.length === 12);
    expect([0, 4, 8].map((at) => written.readInt32LE(at))).toEqual([1, 1, 0]);
    for (const socket of [device, near]) socket.destroy();
    server.close();
  });

  test('what cannot be an interrupt is refused', async () => {
    const make = (fd, options) => () => new Interrupt(fd, () => {}, options);
    await expectMisuse(make(-1), /fd must be an integer/);
    await expectMisuse(make(0, { type: 'vfio' }), /type must be one of 'plain', 'uio'/);
    await expectMisuse(() => new Interrupt(0), /callback must be a function/);
    await expectDpdkError(make(2 ** 30), 'EBADF', /descriptor \d+ is not open/);

    const plain = fs.openSync(__filename, 'r');
    await expectDpdkError(make(plain), 'EPERM', /plain file/);
    const readOnly = fs.openSync(makeFifo(), O_RDONLY | O_NONBLOCK);
    await expectDpdkError(make(readOnly, { type: 'uio' }), 'EIO', /cannot switch/);
    for (const fd of [plain, readOnly]) fs.closeSync(fd);

    const isEpoll = (fd) => {
      const link = `/proc/self/fd/${fd}`;
      return fs.existsSync(link) && fs.readlinkSync(link).includes('eventpoll');
    };
    const epoll = Number(fs.readdirSync('/proc/self/fd').find(isEpoll));
    await expectDpdkError(make(epoll), 'EINVAL', /epoll/);
  });
});

test('it needs an Eal', () =>
  expectDpdkError(() => new Interrupt(0, () => {}), 'EBADF', /no Eal is open/));

test('it keeps the process alive only while armed, and takes no CPU time while masked', async () => {
  const main = async ({ Eal, Interrupt }, path) => {
    const fs = require('node:fs');
    await Eal.init();
    const fd = fs.openSync(path, 'r+');
    setTimeout(() => fs.writeSync(fd, 'a'), 50).unref();
    const thrown = await new Promise((done) => {
      process.once('uncaughtException', (error) => done(error.message));
      new Interrupt(fd, () => {
        throw new Error('from the callback');
      });
    });
    // The byte is still there. A thread that spun on it would never be found asleep.
    const task = fs
      .readdirSync('/proc/self/task')
      .find((id) => /intr/.test(fs.readFileSync(`/proc/self/task/${id}/comm`, 'utf8')));
    await new Promise((done) => setTimeout(done, 100));
    return [thrown, fs.readFileSync(`/proc/self/task/${task}/stat`, 'utf8').split(' ')[2]];
  };
  expect(await inProcess(main, makeFifo())).toEqual(['from the callback', 'S']);
});

test('running out of descriptors is an error, and a thread may end with some open', async () => {
  const main = async (_, path) => {
    const body = async ({ Eal, Interrupt }, fd) => {
      await Eal.init();
      try {
        for (;;) new Interrupt(fd, () => {});
      } catch (error) {
        require('node:worker_threads').parentPort.postMessage(error.code);
      }
    };
    const { Worker } = require('node:worker_threads');
    const fd = require('node:fs').openSync(path, 'r+');
    const worker = new Worker(`(${body})(require('node-dpdk'), ${fd})`, { eval: true });
    const [code] = await require('node:events').once(worker, 'message');
    require('node:fs').writeSync(fd, 'a');
    await worker.terminate();
    return code;
  };
  const prefix = ['prlimit', '--nofile=256'];
  expect(await inProcess(main, makeFifo(), { prefix })).toBe('EMFILE');
});
