import type { Progress } from '../support/progress.js';
import { interruptible } from './interrupt.js';
import { printable } from './text.js';

interface Terminal {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

const BAR_WIDTH = 24;
const REDRAW_MS = { terminal: 100, log: 5000 };
const CLEAR_LINE = '\r\x1b[K';

export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds);
  if (whole < 60) return `${seconds < 0.95 ? seconds.toFixed(1) : whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/**
 * Progress with the time left, on standard error: one redrawn line on a terminal, a line every few seconds in a log.
 *
 * @example
 * const bar = new ProgressBar();
 * bar.update({ stage: 'Detecting', done: 3, total: 118 });
 * bar.print('A message that stays');
 * bar.close();
 */
export class ProgressBar {
  readonly #terminal: Terminal;
  readonly #now: () => number;
  #start = { stage: '', done: 0, time: 0 };
  #drawnAt = 0;
  #line = '';

  constructor({ terminal = process.stderr as Terminal, now = (): number => performance.now() } = {}) {
    this.#terminal = terminal;
    this.#now = now;
  }

  update({ stage, done, total }: Progress): void {
    const time = this.#now();
    const { isTTY, columns } = this.#terminal;
    if (stage !== this.#start.stage || done < this.#start.done) this.#start = { stage, done, time };
    else if (time - this.#drawnAt < REDRAW_MS[isTTY ? 'terminal' : 'log']) return;
    this.#drawnAt = time;
    const line = total > 0 ? `${stage} ${this.#describe(done, total, time)}` : `${stage}…`;
    if (isTTY) this.#line = line.slice(0, (columns || 80) - 1);
    this.#terminal.write(isTTY ? CLEAR_LINE + this.#line : `${line}\n`);
  }

  /** Prints a message above the bar. */
  print(message: string): void {
    this.#terminal.write(`${this.#line && CLEAR_LINE}${printable(message)}\n${this.#line}`);
  }

  close(): void {
    if (this.#line) this.#terminal.write(CLEAR_LINE);
    this.#line = '';
  }

  #describe(done: number, total: number, time: number): string {
    const filled = Math.round(BAR_WIDTH * Math.min(1, done / total));
    const bar = this.#terminal.isTTY ? `${'█'.repeat(filled)}${'░'.repeat(BAR_WIDTH - filled)} ` : '';
    const rate = (done - this.#start.done) / ((time - this.#start.time) / 1000);
    const left = rate > 0 && Number.isFinite(rate) ? `, ${formatDuration((total - done) / rate)} left` : '';
    return `${bar}${done}/${total}${left}`;
  }
}

/** What long work needs from the terminal. */
export interface Session {
  readonly signal: AbortSignal;
  readonly onProgress: (progress: Progress) => void;
  readonly onWarning: (message: string) => void;
  readonly onNotice: (message: string) => void;
}

/** Runs `work` with a progress bar, messages that don't tear it, and Ctrl-C. `quiet` leaves only the warnings. */
export async function withProgress<T>(work: (session: Session) => Promise<T>, quiet = false): Promise<T> {
  const bar = new ProgressBar();
  try {
    return await interruptible((signal) =>
      work({
        signal,
        onProgress: (progress) => quiet || bar.update(progress),
        onWarning: (message) => bar.print(`warning: ${message}`),
        onNotice: (message) => quiet || bar.print(message),
      }),
    );
  } finally {
    bar.close();
  }
}
