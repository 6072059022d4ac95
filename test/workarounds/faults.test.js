// The upstream fault behind each workaround is still there. faults.system.test.js has the drivers'.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { include_dir: nodeApiHeaders } = require('node-api-headers');
const { useScratch } = require('../support/files');
const { run } = require('../support/process');
const { dpdkFlags, testFault } = require('./support');

const file = useScratch();

describe('DPDK', () => {
  let seen;
  beforeAll(async () => {
    const flags = ['-DALLOW_EXPERIMENTAL_API', ...dpdkFlags('--cflags', '--libs')];
    execFileSync('gcc', [`${__dirname}/faults.c`, '-o', file('faults'), ...flags]);
    const options = '--no-huge -m 128 --no-pci --no-shconf --log-level=1'.split(' ');
    const end = await run([file('faults'), ...options], {
      env: { ...process.env, RUNTIME_DIRECTORY: file('') },
    });
    expect(end).toMatchObject({ code: 0 });
    seen = JSON.parse(end.stdout.slice(end.stdout.indexOf('{')));
  });

  testFault(
    'acl-limits',
    'a build takes megabytes before it looks at its limit of 64 kB',
    () => seen.aclMegabytes >= 4,
  );
  testFault(
    'bond-members',
    'a bond configures its members itself',
    () => seen.bondConfiguresMembers,
  );
  testFault('fib-group-count', 'churn makes a nearly empty rte_fib6 full', () => seen.fibRefuses);
  testFault(
    'rib-nodes',
    'an empty rte_rib takes over 128 bytes for each node that it may come to hold',
    () => seen.bytesForEachRibNode > 128,
  );
  testFault(
    'packed-pools',
    'without hugepages all mbufs lie at one offset of their pages',
    () => seen.mbufsShareAnOffset,
  );
  testFault(
    'net-ring-leftovers',
    'a net_ring device that fails leaves its rings',
    () => seen.netRingLeavesARing,
  );
  testFault('ring-copy', 'a multi or rts side cannot leave the copy to its caller', () => {
    expect(seen.inPlace.hts).toBe(4);
    return seen.inPlace.multi === 0 || seen.inPlace.rts === 0;
  });
  testFault('telemetry-socket', 'children inherit the socket', () => seen.telemetry.inherited);
  testFault(
    'telemetry-socket',
    'the umask alone keeps other users from the socket',
    () => seen.telemetry.openToOthers,
  );
  testFault(
    'virtio-cleanup',
    'virtio cannot be asked for sent mbufs',
    () => seen.virtioLacksCleanup,
  );
  testFault('hash-buckets', "rte_hash has no call about a key's buckets", () => {
    const input = '#include <rte_hash.h>';
    const text = execFileSync('gcc', ['-E', ...dpdkFlags('--cflags'), '-'], {
      input,
      maxBuffer: 2 ** 26,
    });
    const calls = text.toString().match(/\brte_hash_\w+(?=\()/g);
    expect(calls).toContain('rte_hash_iterate');
    return !calls.some((name) => /bucket|conflict|collision/.test(name));
  });
});

describe('Node.js', () => {
  async function node(flags, main, ...args) {
    const end = await run([process.execPath, ...flags, '-e', `(${main})()`, ...args]);
    expect(end).toMatchObject({ code: 0 });
    return end.stdout;
  }

  testFault('libuv-idle', "Node-API's headers lead to the event loop only through libuv", () => {
    const calls = fs.readFileSync(`${nodeApiHeaders}/node_api.h`, 'utf8').match(/\w+(?=\()/g);
    const aboutTheLoop = calls.filter((name) => /loop|idle|poll/.test(name));
    return (
      `${aboutTheLoop}` === 'napi_get_uv_event_loop' && !fs.existsSync(`${nodeApiHeaders}/uv.h`)
    );
  });

  testFault(
    'socket-descriptor',
    'a write that waits keeps the process alive in spite of unref',
    async () => {
      const main = () => {
        const net = require('node:net');
        const server = net.createServer((socket) => {
          for (const each of [server, client, socket]) each.unref();
          socket.write(Buffer.alloc(1 << 24));
          // It fires only if something else holds the event loop open.
          setTimeout(() => (console.log('alive'), process.exit()), 200).unref();
        });
        server.listen(process.argv[1]);
        const client = net.connect(process.argv[1]).pause();
      };
      return (await node([], main, file('stalled'))).includes('alive');
    },
  );

  testFault('v8-flags', 'V8 stops inlining after a few dozen small functions', async () => {
    const main = () => {
      const read = 'return ((b[i] << 24) | (b[i + 1] << 16) | (b[i + 2] << 8) | b[i + 3]) >>> 0';
      const fields = Array.from({ length: 32 }, (_, n) => `field${n}`);
      const all = [...fields, 'handler'];
      new Function(`${fields.map((name) => `function ${name}(b, i) { ${read} }`).join('\n')}
        function handler(b) { return ${fields.map((name, n) => `${name}(b, ${n})`).join(' ^ ')} }
        ${all.map((name) => `%PrepareFunctionForOptimization(${name});`).join('')}
        handler(new Uint8Array(64));
        %OptimizeFunctionOnNextCall(handler);
        handler(new Uint8Array(64));`)();
    };
    const inlined = async (...flags) => {
      const trace = await node(
        ['--allow-natives-syntax', '--trace-turbo-inlining', ...flags],
        main,
      );
      return trace.match(/^Inlining .*field\d+.* into .*handler/gm).length;
    };
    expect(await inlined('--max-inlined-bytecode-size-cumulative=4000')).toBe(32);
    return (await inlined()) < 32;
  });

  testFault('v8-flags', "V8 plans to compact a new thread's heap unasked", async () => {
    const main = () => {
      const work =
        'globalThis.kept = Array.from({ length: 1e5 }, () => ({})); setTimeout(() => {}, 500)';
      new (require('node:worker_threads').Worker)(work, { eval: true });
    };
    const tracing =
      parseInt(process.versions.node) >= 22
        ? ['--trace-memory-reducer']
        : ['--trace-gc', '--trace-gc-verbose'];
    const flags = [...tracing, '--gc-memory-reducer-start-delay-ms=50'];
    return (await node(flags, main)).includes('Memory reducer:');
  });
});
