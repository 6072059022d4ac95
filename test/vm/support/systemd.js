// The real systemd, as the first process of a namespace, with no units but those of the check.
const { spawn } = require('node:child_process');
const fs = require('node:fs');
const { mount, read } = require('./machine');
const { childOf, shell } = require('./process');
const { until } = require('./traffic');

const UNITS = '/run/systemd/system';
const LOG = '/run/systemd/services.log';

/** `inside` runs shell lines beside it, and `log` gives what its services have printed. */
async function startSystemd() {
  mount('tmpfs', '/run/systemd', 'mode=755');
  // systemd has a search path of its own.
  mount('none', '/usr/local/bin', 'bind', '/run/lane');
  fs.mkdirSync(`${UNITS}/service.d`, { recursive: true });
  for (const target of ['sysinit', 'basic', 'multi-user']) {
    fs.writeFileSync(`${UNITS}/${target}.target`, '[Unit]\nDescription=Empty\nAllowIsolate=yes\n');
  }
  // There is no journal.
  fs.writeFileSync(`${UNITS}/service.d/log.conf`, `[Service]\nStandardOutput=append:${LOG}\n`);
  fs.writeFileSync(LOG, '');

  Object.assign(process.env, {
    container: 'check',
    SYSTEMD_UNIT_PATH: `/etc/systemd/system:${UNITS}`,
    SYSTEMD_GENERATOR_PATH: '/run/none',
    SYSTEMD_ENVIRONMENT_GENERATOR_PATH: '/run/none',
  });
  const namespace = ['--pid', '--mount-proc', '--fork', '--kill-child'];
  const command = ['/lib/systemd/systemd', '--unit=multi-user.target', '--log-target=kmsg'];
  const child = spawn('unshare', [...namespace, ...command, '--show-status=no'], {
    stdio: 'ignore',
  });
  child.unref();
  await until('systemd', () => fs.existsSync('/run/systemd/private'), undefined, 60_000);

  const enter = `nsenter --target ${childOf(child.pid)} --mount --pid --root --wd`;
  return {
    inside: (lines) => shell(`${enter} bash -e <<'LINES'\n${lines}\nLINES`),
    log: () => read(LOG),
  };
}

module.exports = { startSystemd };
