import { CommanderError } from 'commander';
import { InputError, messageOf } from '../support/errors.js';
import { Interrupted } from './interrupt.js';
import { printable } from './text.js';

const FULL_DISK_CODES = new Set(['ENOSPC', 'EDQUOT', 'EFBIG']);

/** One line for a fault of the input or the machine; the stack only for what may be a fault of ours. */
function describeFailure(error: unknown): string {
  if (!(error instanceof Error) || error instanceof InputError) return messageOf(error);
  const { code, syscall } = error as NodeJS.ErrnoException;
  // `explainFileError` has already put such an error into words.
  if (code && !syscall && FULL_DISK_CODES.has(code)) return error.message;
  if (code && FULL_DISK_CODES.has(code)) {
    return `there is no room left on the disk (${error.message}). Free some space, then run the same command to go on.`;
  }
  return syscall ? error.message : (error.stack ?? error.message);
}

/** Tells the user what went wrong, and returns the exit status. */
export function reportFailure(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  if (error instanceof Interrupted) {
    console.error(error.message);
    // Dying of the signal, not exiting, is what tells a calling shell to stop its loop too.
    process.kill(process.pid, error.signal);
    return 1;
  }
  console.error(`error: ${printable(describeFailure(error))}`);
  return error instanceof InputError ? 2 : 1;
}
