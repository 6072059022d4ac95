// Programs with telemetry, each test's in a runtime folder of its own, and DPDK's client for them.
const fs = require('node:fs');
const { until } = require('../support/eal');
const { useScratch } = require('../support/files');
const { TOOLS_PATH, program, start } = require('../support/process');

function useTelemetry() {
  const file = useScratch();
  const programs = [];
  let serial = 0;
  const rig = { file };

  beforeEach(() => {
    rig.folder = file(`${serial++}`);
    fs.mkdirSync(rig.folder);
    rig.sockets = `${rig.folder}/dpdk/node-dpdk`;
    rig.env = { ...process.env, PATH: TOOLS_PATH, RUNTIME_DIRECTORY: rig.folder };
  });
  afterEach(async () => {
    for (const { child, done } of programs.splice(0)) {
      child.kill('SIGKILL');
      await done;
    }
  });

  /** Runs `main` and keeps its process alive. `finish` ends that, and expects a clean exit. */
  rig.launch = async (main, input) => {
    const body = `async (dpdk, input) => {
      await (${main})(dpdk, input);
      process.stdin.on('end', () => process.exit()).resume();
      return 'ready';
    }`;
    const running = start(program(body, input), { env: rig.env });
    programs.push(running);
    await until(() => running.output.stdout || running.output.stderr);
    expect(running.output).toEqual({ stdout: '"ready"\n', stderr: '' });
    const finish = async () => {
      running.child.stdin.end();
      expect(await running.done).toMatchObject({ code: 0, signal: null, stderr: '' });
    };
    return { ...running, finish };
  };

  /** The replies that dpdk-telemetry.py prints, without the command that each repeats. */
  rig.ask = async (requests, instance = 0) => {
    const command = ['dpdk-telemetry.py', '-f', 'node-dpdk', '-i', `${instance}`];
    const { child, done } = start(command, { env: rig.env });
    child.stdin.end(requests.join('\n'));
    const { stdout, ...end } = await done;
    expect(end).toMatchObject({ code: 0, stderr: '' });
    const lines = stdout.trimEnd().split('\n');
    expect(lines).toHaveLength(requests.length);
    return lines.map((line) => Object.values(JSON.parse(line))[0]);
  };
  return rig;
}

module.exports = { useTelemetry };
