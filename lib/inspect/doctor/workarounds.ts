import type { Workaround } from '../../support/boundary';
import { SWITCH } from '../../workarounds/table';
import { warning, type Finding } from './finding';

const names = (rows: Workaround[]): string => rows.map(({ name }) => name).join(', ');

/** Adds to the finding about DPDK, or about the addon in its Node.js, which workarounds are off. */
export function withWorkarounds(finding: Finding, all: Workaround[]): Finding {
  if (finding.status !== 'ok') return finding;
  const rows = all.filter(({ upstream }) => (upstream === 'DPDK') === (finding.subject === 'dpdk'));
  const chosen = rows.filter(({ state }) => state === 'switchedOff');
  const summary =
    finding.summary + (chosen.length > 0 ? `; ${SWITCH} turns off ${names(chosen)}` : '');

  const lost = rows.filter(({ state }) => state === 'unknownRelease' || state === 'staticLink');
  if (!lost[0]) return { ...finding, summary };
  const { state, upstream, running, releases } = lost[0];
  const [cause, cure] =
    state === 'staticLink'
      ? ['DPDK is linked statically', "DPDK's shared libraries"]
      : [`${upstream} ${running} is unknown to them`, `${upstream} ${releases.join(' or ')}`];
  return warning(finding.subject, `${summary}; workarounds are off, as ${cause}: ${names(lost)}`, {
    remedy: `use ${cure}, or see docs/workarounds.md for what is slower or refused without them`,
  });
}
