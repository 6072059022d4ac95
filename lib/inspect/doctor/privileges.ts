import { existsSync } from 'node:fs';
import { hasCapability, userId } from '../../support/sysfs';
import { fine, warning, type Finding } from './finding';
import { asRoot, mayAccess } from './shell';

const TUN = '/dev/net/tun';
const NEEDED_FOR = {
  CAP_NET_ADMIN: 'net_tap and interface proxies',
  CAP_NET_RAW: 'net_af_packet and net_pcap on an interface',
} as const;
const CAPABILITIES = ['CAP_NET_ADMIN', 'CAP_NET_RAW'] as const;

export function privileges(root: string): Finding {
  const who = userId() === 0 ? 'root' : `user ${userId()}`;
  const missing = CAPABILITIES.filter((name) => !hasCapability(name, root));
  if (missing.length === 0) return fine('privileges', `${who} has ${CAPABILITIES.join(' and ')}`);

  const lacks = missing.map((name) => `${name} (for ${NEEDED_FOR[name]})`).join(' and ');
  const summary = `${who} lacks ${lacks}`;
  if (userId() === 0) {
    const options = missing.map((name) => `--cap-add=${name.slice('CAP_'.length)}`).join(' ');
    return warning('privileges', summary, { remedy: `start the container with ${options}` });
  }
  const caps = '+net_admin,+net_raw';
  const user = [`--reuid=${userId()}`, `--regid=${process.getegid?.()}`, '--init-groups'];
  return warning('privileges', summary, {
    remedy: 'run as root, or in a shell that has these capabilities',
    commands: [asRoot('setpriv', ...user, `--inh-caps=${caps}`, `--ambient-caps=${caps}`, 'bash')],
  });
}

export function tap(root: string): Finding {
  if (mayAccess(root + TUN)) return fine('tap', `${TUN} is present`);
  if (existsSync(root + TUN)) {
    return warning('tap', `this user may not open ${TUN}`, {
      remedy: 'give it its usual mode; creating an interface still takes CAP_NET_ADMIN',
      commands: [asRoot('chmod', '666', TUN)],
    });
  }
  const inKernel = existsSync(`${root}/sys/class/misc/tun`);
  return warning(
    'tap',
    `there is no ${TUN}, which net_tap and interface proxies need`,
    inKernel
      ? {
          remedy: `create it, or start the container with --device=${TUN}`,
          commands: [
            asRoot('mkdir', '-p', '/dev/net'),
            asRoot('mknod', '-m', '666', TUN, 'c', '10', '200'),
          ],
        }
      : { remedy: 'load its module', commands: [asRoot('modprobe', 'tun')] },
  );
}
