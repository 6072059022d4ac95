import { Child } from '../harness/child';
import { preload, type Shim } from './compile';

/** Starts a C program so that each line arrives as it is printed. */
export async function launch(command: string[], shims: Shim[] = []): Promise<Child> {
  const child = new Child(['stdbuf', '-oL', ...command], await preload(shims));
  if (shims.includes('packed_pool')) await child.expect(/packed pool$/);
  return child;
}
