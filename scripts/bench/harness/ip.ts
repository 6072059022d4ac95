import { execFileSync } from 'node:child_process';

/** Put before a command, to run it in a network namespace that ends with it. */
export const IN_NAMESPACE = [
  'unshare',
  '--net',
  ...(process.getuid?.() === 0 ? [] : ['--map-root-user']),
];

export function ip(...lines: string[]): void {
  execFileSync('ip', ['-batch', '-'], { input: `${lines.join('\n')}\n` });
}
