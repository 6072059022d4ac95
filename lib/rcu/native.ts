import type { Opened } from '../eal/shared';
import { nativeApi } from '../support/addon';

export const native = nativeApi<{
  rcuOpen(optionsOrId: { label: string } | number): Opened;
  rcuStart(): void;
  rcuCheck(): void;
  rcuReaders(token: number): { name: string; online: boolean; pending: boolean }[];
  rcuRegister(name: string): Opened;
  rcuOnline(): void;
  rcuOffline(): void;
  rcuQuiescent(): void;
  deferQueueOpen(size: number, trigger: number, batch: number): Opened;
  deferQueueEnqueue(): void;
  deferQueueReclaim(): void;
}>();
