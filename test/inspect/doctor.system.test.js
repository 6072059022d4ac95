// doctor() and its command on the machine that runs the tests, and with a broken addon.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { describeAsRoot } = require('../support/namespaces');
const { AS_NOBODY, inProcess } = require('../support/process');

const pkgConfig = (option) => execFileSync('pkg-config', [option, 'libdpdk']).toString().trim();
const about = (report, subject) => report.findings.find((each) => each.subject === subject);

describeAsRoot('with less than root has', () => {
  test('names the packages of missing drivers', async () => {
    const parent = `${pkgConfig('--variable=libdir')}/dpdk`;
    const [drivers] = fs.readdirSync(parent);
    const hide = ['unshare', '--mount', 'sh', '-c', 'mount -t tmpfs none "$0" && exec "$@"'];
    const report = await inProcess(({ doctor }) => doctor(), undefined, {
      prefix: [...hide, `${parent}/${drivers}`],
    });
    const { status, commands } = about(report, 'drivers');
    expect([report.ok, status]).toEqual([false, 'error']);
    const packages = commands[0].split(' ').filter((word) => word.startsWith('librte'));
    expect(packages).toHaveLength(6);
    execFileSync('dpkg-query', ['--show', ...packages]);
  });

  test('the command for a user without privileges gives them', async () => {
    const report = await inProcess(async ({ doctor }) => doctor(), undefined, {
      prefix: AS_NOBODY,
    });
    const { status, commands } = about(report, 'privileges');
    expect(status).toBe('warning');
    const shell = commands[0].replace(/^sudo /, '');
    const input = 'id -u; grep CapEff /proc/self/status';
    expect(execFileSync('sh', ['-c', shell], { input }).toString()).toMatch(/^65534\n.*0003000\n$/);
  });
});
