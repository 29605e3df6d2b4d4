import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as se3 from '../../src/geometry/se3.js';

export interface Adjustment {
  /** COLMAP's own measure, in pixels: √(½ Σ residual² / their count), with x and y counted apart. */
  readonly costBefore: number;
  readonly costAfter: number;
  readonly observations: number;
  /** With the image's id as the time. */
  readonly before: se3.TimedPose[];
  readonly after: se3.TimedPose[];
}

/** What COLMAP printed. Newer releases report on standard error. */
export function callColmap(program: string, ...words: string[]): string {
  const { status, stdout, stderr } = spawnSync(program, words, { encoding: 'utf8', maxBuffer: 2 ** 26 });
  if (status !== 0) throw new Error(`colmap ${words[0]} failed:\n${stdout}${stderr}`);
  return stdout + stderr;
}

/** Of a text model, with the image's id as the time. */
export function posesIn(model: string): (se3.TimedPose & { name: string })[] {
  const lines = readFileSync(join(model, 'images.txt'), 'utf8').split('\n');
  return lines
    .filter((line) => !line.startsWith('#'))
    .filter((line, index) => index % 2 === 0 && line !== '')
    .map((line) => {
      const [time, w, x, y, z, ...place] = line.split(' ').map(Number);
      return {
        time,
        name: line.split(' ')[9],
        worldFromCamera: se3.inverse({ rotation: [x, y, z, w], translation: [place[0], place[1], place[2]] }),
      };
    })
    .sort((a, b) => a.time - b.time);
}

/** Runs `bundle_adjuster` on a text model, with its defaults, which also free the focal length and the distortion. */
export function adjustWithColmap(program: string, model: string, scratch: string): Adjustment {
  mkdirSync(scratch, { recursive: true });
  const report = callColmap(program, 'bundle_adjuster', '--input_path', model, '--output_path', scratch);
  callColmap(program, 'model_converter', '--input_path', scratch, '--output_path', scratch, '--output_type', 'TXT');
  const figure = (name: string): number => Number(new RegExp(`${name} : (\\S+)`).exec(report)?.[1]);
  return {
    ...{ costBefore: figure('Initial cost'), costAfter: figure('Final cost'), observations: figure('Residuals') / 2 },
    ...{ before: posesIn(model), after: posesIn(scratch) },
  };
}
