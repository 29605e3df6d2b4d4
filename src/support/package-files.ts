import { fileURLToPath } from 'node:url';

/** The path of a file that ships with the package, such as `configs/paper.yaml`. Holds from `src` and from `dist`. */
export const packageFile = (relative: string): string => fileURLToPath(new URL(`../../${relative}`, import.meta.url));

/** False when run from the TypeScript source. */
export const IS_BUILT: boolean = import.meta.url.endsWith('.js');
