/**
 * Does the verdict tell wrong paths from sound ones? Whole runs on videos that its limits were not set on.
 *
 *   npm run bench:verdicts [-- --only scene.dim.0,room3.zoom.1x2 --seed 0 --keep DIR --cache DIR]
 *
 * `videoNamed` explains the names. With --keep, videos and run folders stay, and a finished run is not repeated.
 */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { fixed } from '../../src/evaluation/tables.js';
import { run } from '../../src/pipeline/run/run.js';
import { InputError } from '../../src/support/errors.js';
import { sharedFile } from '../shared-data.js';
import { videoNamed } from './draws.js';

/** Draws under 100, and rooms under 100, are for development. */
const HELD_OUT = ['scene.overlay.100'];

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string' },
    seed: { type: 'string', default: '0' },
    keep: { type: 'string' },
    cache: { type: 'string' },
  },
});
const folder = flags.keep ?? (await mkdtemp(join(tmpdir(), 'gapslam-verdicts-')));
const films = join(folder, 'films');

interface Outcome {
  /** Sim(3) ATE in centimetres. Not a number where the video was refused. */
  readonly error: number;
  readonly verdict: string;
  readonly reasons: string;
}

async function measure(name: string): Promise<Outcome> {
  const video = await videoNamed(name, films);
  const model = video.detector ? undefined : sharedFile('models/yolo26n-seg.onnx');
  const [out, cache] = [join(folder, `${name}-s${flags.seed}`), flags.cache ?? join(folder, 'detections')];
  try {
    const { pathError, quality } = (await run({ ...video, seed: Number(flags.seed), model, cache, out, threads: 1 }))
      .run;
    const codes = quality?.reasons.filter(({ verdict }) => verdict !== 'good').map(({ code }) => code);
    return {
      error: 100 * (pathError?.after ?? Number.NaN),
      verdict: quality?.verdict ?? 'none',
      reasons: [...new Set(codes)].join(', '),
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { error: Number.NaN, verdict: 'refused', reasons: error.message };
  }
}

/** The same video untouched, with its camera file if it has one. */
const cleanOf = (name: string): string => /^[a-z\d]+/.exec(name)?.[0] ?? name;

try {
  await mkdir(films, { recursive: true });
  const names = new Set((flags.only?.split(',') ?? HELD_OUT).flatMap((name) => [cleanOf(name), name]));
  const outcomes = new Map<string, Outcome & { ratio: number }>();
  console.log('| Run | Error, cm | Over clean | Verdict | Reasons |\n| --- | --- | --- | --- | --- |');
  for (const name of names) {
    const outcome = await measure(name);
    const ratio = outcome.error / (outcomes.get(cleanOf(name)) ?? outcome).error;
    outcomes.set(name, { ...outcome, ratio });
    console.log(
      `| ${[name, fixed(outcome.error, 2), fixed(ratio, 1), outcome.verdict, outcome.reasons].join(' | ')} |`,
    );
  }
  for (const [group, pattern] of Object.entries({ Real: /^(?!room)/, Rendered: /^room/, All: /./ })) {
    const runs = [...outcomes].filter(([name]) => pattern.test(name)).map(([, outcome]) => outcome);
    const [wrong, sound] = [runs.filter(({ ratio }) => ratio > 3), runs.filter(({ ratio }) => ratio <= 1.5)].map(
      (some) => `${some.filter(({ verdict }) => verdict === 'good').length} of ${some.length}`,
    );
    console.log(`${group}, ${runs.length} runs. Good: ${wrong} over 3 × clean; ${sound} within 1.5 ×.`);
  }
} finally {
  if (!flags.keep) await rm(folder, { recursive: true, force: true });
}
