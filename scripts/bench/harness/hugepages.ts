import { readFileSync, writeFileSync } from 'node:fs';

const PAGES = '/sys/kernel/mm/hugepages/hugepages-2048kB';
/** Two gigabytes: two sides may be alive, and a third still giving its pages back. */
const WANTED = 1024;

const read = (name: string): number => Number(readFileSync(`${PAGES}/${name}`, 'utf8'));
const setTotal = (pages: number): void => writeFileSync(`${PAGES}/nr_hugepages`, `${pages}`);

let inUse = false;

/** Whether the sides run on hugepages. */
export const onHugepages = (): boolean => inUse;

/** Reserves as many as are lacking, and gives those back at exit. */
export function useHugepages(): void {
  const lacking = WANTED - read('free_hugepages');
  if (lacking > 0) {
    const before = read('nr_hugepages');
    try {
      setTotal(before + lacking);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new Error(`--hugepages needs root, or ${WANTED} free pages of 2 MB (${code})`, {
        cause: error,
      });
    }
    process.on('exit', () => setTotal(before));
    if (read('free_hugepages') < WANTED)
      throw new Error(`Linux found no room for ${WANTED} hugepages`);
  }
  inUse = true;
}
