// Open vSwitch with its userspace datapath, whose files all lie in one folder.
const { execFileSync, spawn } = require('node:child_process');
const fs = require('node:fs');
const { until } = require('../support/eal');
const { ROOT } = require('../support/process');

const PROGRAMS = `${ROOT}/.cache/openvswitch`;
/** Ends a daemon that its test has lost. */
const LIFETIME = 120_000;

/** `prefix` is the command that runs another in the switch's network namespace. */
async function startSwitch([enter, ...prefix], folder) {
  const env = { ...process.env };
  for (const name of ['RUN', 'LOG', 'DB', 'SYSCONF']) env[`OVS_${name}DIR`] = folder;
  const line = (program, words) => [...prefix, `${PROGRAMS}/${program}`, ...words.split(' ')];
  const run = (program, words) => execFileSync(enter, line(program, words), { env }).toString();
  const daemons = [];
  const start = (program, words) => {
    const options = { env, stdio: 'ignore', timeout: LIFETIME, killSignal: 'SIGKILL' };
    const child = spawn(enter, line(program, `${words} --unixctl=${folder}/${program}`), options);
    daemons.unshift({ child, ended: new Promise((resolve) => child.on('close', resolve)) });
  };

  const database = `unix:${folder}/db.sock`;
  run('ovsdb-tool', `create ${folder}/db ${PROGRAMS}/vswitch.ovsschema`);
  start('ovsdb-server', `${folder}/db --remote=p${database}`);
  await until(() => fs.existsSync(`${folder}/db.sock`));
  start('ovs-vswitchd', `${database} --disable-system`);
  const appctl = (words) => run('ovs-appctl', `-t ${folder}/ovs-vswitchd ${words}`);
  return {
    vsctl: (words) => run('ovs-vsctl', `--db=${database} --timeout=30 ${words}`),
    /** By interface, the lines of lacp/show as names and values. */
    lacp() {
      const blocks = appctl('lacp/show')
        .split(/^member: /m)
        .slice(1);
      return Object.fromEntries(
        blocks.map((block) => {
          const pairs = [...block.matchAll(/^\s*([\w ]+): ?(.*)$/gm)].map((line) => line.slice(1));
          return [pairs[0][0], { status: pairs[0][1], ...Object.fromEntries(pairs.slice(1)) }];
        }),
      );
    },
    async stop() {
      for (const { child, ended } of daemons) await (child.kill('SIGKILL'), ended);
    },
  };
}

module.exports = { startSwitch };
