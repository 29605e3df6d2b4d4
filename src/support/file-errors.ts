import { InputError } from './errors.js';

const WRONG_PATH: Readonly<Record<string, string>> = {
  ENOENT: 'no such file or folder. Check the path.',
  ENOTDIR: 'a part of this path is a file, not a folder. Check the path.',
  EEXIST: 'a part of this path is a file, not a folder. Check the path.',
  EISDIR: 'this is a folder, but a file is needed here.',
  EACCES: 'permission denied. Check who owns it.',
  EPERM: 'permission denied. Check who owns it.',
  EROFS: 'the disk is read-only. Choose another folder.',
  ELOOP: 'its symbolic links form a loop.',
  ENAMETOOLONG: 'the name is too long.',
};

/** What to throw in place of a file-system error: a wrong path becomes an `InputError`, a full disk says so. */
export function explainFileError(error: unknown, file: string): unknown {
  const code = error instanceof Error && 'code' in error ? String(error.code) : '';
  if (code === 'ENOSPC' || code === 'EDQUOT') {
    const message = `${file}: the disk is full. Free some space and run the same command again.`;
    return Object.assign(new Error(message, { cause: error }), { code });
  }
  return Object.hasOwn(WRONG_PATH, code) ? new InputError(WRONG_PATH[code], { file }) : error;
}

/** For `.catch(failOn(path))`. */
export const failOn =
  (file: string) =>
  (error: unknown): never => {
    throw explainFileError(error, file);
  };
