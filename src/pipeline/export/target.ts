import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { RUN_FILES } from '../../io/run/run-folder.js';
import { InputError } from '../../support/errors.js';
import { explainFileError } from '../../support/file-errors.js';

/** The same for every spelling of a file's path, and for every link to it. Undefined where there is no file. */
function identityOf(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
    return stats && `${stats.dev}:${stats.ino}`;
  } catch {
    return undefined;
  }
}

function checkIsOrdinary(target: string): void {
  try {
    const stats = statSync(target, { throwIfNoEntry: false });
    if (!stats || stats.isFile()) return;
    const cure = stats.isDirectory() ? 'Add a file name.' : 'Leave out --out to write to standard output.';
    throw new InputError(`is not an ordinary file. ${cure}`, { file: target });
  } catch (error) {
    throw explainFileError(error, target);
  }
}

/** Refuses to replace a file of this run or of any other, or one of the inputs. Any other file may be replaced. */
export function checkTarget(target: string, runDirectory: string, inputs: readonly string[]): void {
  checkIsOrdinary(target);
  const names: string[] = Object.values(RUN_FILES);
  const inRunFolder =
    existsSync(join(dirname(target), RUN_FILES.run)) && names.includes(basename(target).toLowerCase());
  const identity = identityOf(target);
  const isOneOf = (paths: readonly string[]): boolean =>
    identity !== undefined && paths.some((path) => identityOf(path) === identity);
  if (inRunFolder || isOneOf(names.map((name) => join(runDirectory, name)))) {
    throw new InputError("is one of a run's own files, which an export never replaces. Choose another --out.", {
      file: target,
    });
  }
  if (isOneOf(inputs))
    throw new InputError('is an input, which an export never replaces. Choose another --out.', { file: target });
}
