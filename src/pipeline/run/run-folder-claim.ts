import { resolve } from 'node:path';
import { InputError } from '../../support/errors.js';
import { wayInto } from '../../support/way-into.js';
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

function refuseToTouch(map: string, out: string): void {
  const way = wayInto(map, out);
  if (way === undefined) return;
  const problem = `is ${way === '' ? '' : 'inside '}the --map folder, which a later visit never changes`;
  throw new InputError(`${problem}. Choose another --out.`, { file: out });
}

/** Holds `out` for a run. Undefined if that very run is already there. */
export async function claimRunFolder(
  out: string,
  options: RunOptions,
  fingerprint: string,
): Promise<OutputFolder | undefined> {
  if (options.map !== undefined) refuseToTouch(options.map, out);
  return OutputFolder.claim(out, { fingerprint, force: options.force, inputs: Object.values(inputPaths(options)) });
}
