import { native } from '../support/addon';
import * as check from '../support/check';

export const LOG_LEVELS = [
  'emergency',
  'alert',
  'critical',
  'error',
  'warning',
  'notice',
  'info',
  'debug',
] as const;

/** DPDK's log levels, from the most severe. */
export type LogLevel = (typeof LOG_LEVELS)[number];

/** One line of DPDK's log. */
export interface LogEvent {
  /** How severe it is. */
  level: LogLevel;
  /** The line's text. */
  message: string;
}

/** A level for the log types that match, as in `--log-level=pmd.*:debug`. */
export interface LogRule {
  level: LogLevel;
  pattern: string;
  isRegex: boolean;
}

const rank = (level: LogLevel): number => LOG_LEVELS.indexOf(level) + 1;

/** Reads a level as the EAL does: its number, or the start of its name. */
export function parseLogLevel(name: string, text: string): LogLevel {
  const level = /^\d+$/.test(text)
    ? LOG_LEVELS[Math.min(Number(text), LOG_LEVELS.length) - 1]
    : LOG_LEVELS.find((known) => text !== '' && known.startsWith(text.toLowerCase()));
  if (level) return level;
  throw check.outOfRange(name, `a level from 1 to 8, or one of ${LOG_LEVELS.join(', ')}`, text);
}

export function applyLogLevels(level: LogLevel, rules: readonly LogRule[]): void {
  // Errors quote DPDK's warnings, so those are produced whatever the level.
  const atLeastWarnings = (wanted: LogLevel): number => Math.max(rank(wanted), rank('warning'));
  native().setLogLevel(atLeastWarnings(level), '*', false);
  // At 'info' a defer queue logs every call.
  native().setLogLevel(Math.min(atLeastWarnings(level), rank('notice')), 'lib.rcu', false);
  for (const rule of rules) {
    if (!native().setLogLevel(atLeastWarnings(rule.level), rule.pattern, rule.isRegex)) {
      throw check.outOfRange('--log-level', 'a valid regular expression', rule.pattern);
    }
  }
}

/** Sends DPDK's log to `emit` from the next turn of the event loop on. Returns a flush function. */
export function forwardLog(
  levels: readonly LogLevel[],
  emit: (event: LogEvent) => void,
): () => void {
  const threshold = Math.max(...levels.map(rank));
  const flush = (): void => {
    for (const { level, message } of native().takeLog()) {
      if (level <= threshold) emit({ level: LOG_LEVELS[level - 1] ?? 'info', message });
    }
  };
  // An exception in a listener must surface as any other would, which a native callback prevents.
  native().watchLog(() => queueMicrotask(flush));
  setImmediate(flush);
  return flush;
}

export function discardLog(): void {
  native().takeLog();
}
