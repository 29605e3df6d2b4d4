import { join } from 'node:path';
import { packageFile } from '../src/support/package-files.js';

/** The folder of research data (`data/`) and weights (`models/`), which may not be shipped. */
export const sharedRoot: string = process.env.GAPSLAM_SHARED ?? packageFile('../shared');

export const sharedFile = (...parts: string[]): string => join(sharedRoot, ...parts);
