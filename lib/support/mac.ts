import * as check from './check';

const MAC = /^[0-9a-f]{2}([:-])[0-9a-f]{2}(\1[0-9a-f]{2}){4}$/i;

export function readMac(text: unknown): Buffer | undefined {
  if (typeof text !== 'string' || !MAC.test(text)) return undefined;
  return Buffer.from(text.replace(/[:-]/g, ''), 'hex');
}

export function checkMac(name: string, text: unknown): Buffer {
  const bytes = readMac(text);
  if (bytes) return bytes;
  const make = typeof text === 'string' ? check.outOfRange : check.wrongType;
  throw make(name, "a MAC address such as '02:00:00:00:00:01'", text);
}

export function formatMac(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join(':');
}
