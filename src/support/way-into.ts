import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, relative, resolve } from 'node:path';

/** With the links resolved, as far as the path exists. */
const realPath = (path: string): string =>
  existsSync(path) ? realpathSync(path) : join(realPath(dirname(path)), basename(path));

/** The way from a folder to a path inside it, whatever links lead there: empty for the folder itself. Undefined outside. */
export function wayInto(folder: string, path: string): string | undefined {
  const way = relative(realPath(resolve(folder)), realPath(resolve(path)));
  return /^\.\.($|[\\/])/.test(way) || isAbsolute(way) ? undefined : way;
}
