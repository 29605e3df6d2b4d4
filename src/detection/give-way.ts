import { getPriority, setPriority } from 'node:os';

const LOWEST = 19;

/** Lets the other threads go first when cores are short. Only Linux has a priority for each thread. */
export function giveWay(steps: number): void {
  if (process.platform !== 'linux') return;
  try {
    setPriority(Math.min(LOWEST, getPriority() + steps));
  } catch {
    // A sandbox may forbid it, and the work goes on all the same.
  }
}
