import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../../support/errors.js';
import { OutputFolder } from '../store/output-folder.js';
import type { RunOptions } from './options.js';

const PATH_OPTIONS = [
  'input',
  'trajectory',
  'trajectoryTimes',
  'camera',
  'detections',
  'timestamps',
  'mask',
  'config',
  'groundTruth',
  'scaleReference',
  'map',
] as const;

export function inputPaths(options: RunOptions): Record<string, string> {
  return Object.fromEntries(
    PATH_OPTIONS.flatMap((role) => (typeof options[role] === 'string' ? [[role, resolve(options[role])]] : [])),
  );
}

/** Holds `out` for a run. Undefined if that very run is already there. */
export async function claimRunFolder(
  out: string,
  options: RunOptions,
  fingerprint: string,
): Promise<OutputFolder | undefined> {
  if (options.map !== undefined && existsSync(out) && realpathSync(out) === realpathSync(options.map)) {
    throw new InputError('is the --map folder, which a later visit never changes. Choose another --out.', {
      file: out,
    });
  }
  return OutputFolder.claim(out, { fingerprint, force: options.force, inputs: Object.values(inputPaths(options)) });
}
