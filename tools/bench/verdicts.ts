/**
 * Does the verdict tell wrong paths from sound ones? Whole runs on videos that its limits were not set on.
 *
 *   npm run bench:verdicts [-- --only scene.dim.0,room3.zoom.1x2 --seed 0 --keep DIR --cache DIR]
 *   npm run bench:verdicts -- --cases      the fixed recipes of the shared cases, which were used for development
 *   npm run bench:verdicts -- --draws 5    that many draws of every kind on scene 01, and fr1/rpy re-encoded
 *
 * `videoNamed` explains the names. With --keep, videos and run folders stay, and a finished run is not repeated.
 */
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { fixed } from '../../src/evaluation/tables.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { openFrames } from '../../src/io/frames/frames.js';
import { RUN_FILES } from '../../src/io/run/run-folder.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { run } from '../../src/pipeline/run/run.js';
import { InputError } from '../../src/support/errors.js';
import { sharedFile } from '../shared-data.js';
import { videoNamed } from './draws.js';
import { KINDS } from './refilm.js';

/** Draws and rooms under this number are for development. */
const UNSEEN = 300;
const FILMED_ON = Object.keys(KINDS).filter((kind) => kind !== 'tripod');

/** Each kind at a mild, a usual and a ruinous degree, spread over three rooms. */
const RENDERED = FILMED_ON.filter((kind) => kind !== '4k').flatMap((kind, rank) =>
  [0.5, 1, 2.5].map((degree, step) => `room${UNSEEN + ((rank + step) % 3)}.${kind}.${UNSEEN + step}x${degree}`),
);
const ON_REAL = FILMED_ON.filter((kind) => kind !== '4k' && kind !== 'compressed');
/** Only fr1/xyz has a truth that is sharp enough to show a small loss on real video. */
const REAL = ON_REAL.flatMap((kind) => [`scene.${kind}.${UNSEEN}`, `xyz.${kind}.${UNSEEN}`]);
const RECIPES = ON_REAL.flatMap((kind) => [`scene.case-${kind}`, `xyz.case-${kind}`]);

function everyKind(draws: number): string[] {
  const drawn = [...Object.keys(KINDS), 'overlay+dim'].flatMap((kind) =>
    Array.from({ length: draws }, (_, draw) => `scene.${kind}.${UNSEEN + draw}`),
  );
  const turning = ['', '.crf20', '.crf25', '.crf30'].flatMap((quality) =>
    [0, 2, 5].flatMap((start) => ['rpy', 'rpy-no-camera'].map((source) => `${source}${quality}@${start}`)),
  );
  return [...drawn, ...turning];
}

const { values: flags } = parseArgs({
  options: {
    only: { type: 'string' },
    draws: { type: 'string' },
    cases: { type: 'boolean' },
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
  /** The same, and what the run expected of itself, in percent of the scene's depth. */
  readonly share: number;
  readonly expected: number;
  /** Percent of the frames. */
  readonly placed: number;
  readonly verdict: string;
  readonly reasons: string;
}

async function measure(name: string): Promise<Outcome> {
  const video = await videoNamed(name, films);
  const model = video.detector ? undefined : sharedFile('models/yolo26n-seg.onnx');
  const [out, cache] = [join(folder, `${name}-s${flags.seed}`), flags.cache ?? join(folder, 'detections')];
  try {
    const result = await run({ ...video, seed: Number(flags.seed), model, cache, out, threads: 1 });
    const { quality, calibration } = result.run;
    const { ape, truthFromEstimate } = evaluateTrajectory(result.trajectory, await readTrajectory(video.groundTruth));
    const { path = Number.NaN, sceneDepth = Number.NaN } = (calibration?.pathDoubt ?? {}) as Record<string, number>;
    const frames = await readTrajectory(join(out, RUN_FILES.frames));
    const { times } = await openFrames(video.input, video);
    const asked = times.filter((time) => time >= times[0] + (video.start ?? 0));
    const codes = quality?.reasons.filter(({ verdict }) => verdict !== 'good').map(({ code }) => code);
    return {
      error: 100 * ape.rmse,
      share: (100 * ape.rmse) / truthFromEstimate.scale / sceneDepth,
      expected: 100 * path,
      placed: (100 * frames.length) / asked.length,
      verdict: quality?.verdict ?? 'none',
      reasons: [...new Set(codes)].join(', '),
    };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return {
      error: Number.NaN,
      share: Number.NaN,
      expected: Number.NaN,
      placed: 0,
      verdict: 'refused',
      reasons: error.message,
    };
  }
}

/** The same video untouched, with its camera file if it has one. */
const cleanOf = (name: string): string => /^[a-z\d]+/.exec(name)?.[0] ?? name;

try {
  await mkdir(films, { recursive: true });
  const usual = flags.cases ? RECIPES : [...RENDERED, ...REAL];
  const asked = flags.only?.split(',') ?? (flags.draws ? everyKind(Number(flags.draws)) : usual);
  const names = new Set(asked.flatMap((name) => [cleanOf(name), name]));
  const outcomes = new Map<string, Outcome & { ratio: number }>();
  console.log(
    '| Run | Error, cm | Over clean | % of depth | Expected | % placed | Verdict | Reasons |\n| --- | --- | --- | --- | --- | --- | --- | --- |',
  );
  for (const name of names) {
    const outcome = await measure(name);
    const ratio = outcome.error / (outcomes.get(cleanOf(name)) ?? outcome).error;
    outcomes.set(name, { ...outcome, ratio });
    console.log(
      `| ${[name, fixed(outcome.error, 2), fixed(ratio, 1), fixed(outcome.share, 2), fixed(outcome.expected, 2), fixed(outcome.placed, 0), outcome.verdict, outcome.reasons].join(' | ')} |`,
    );
  }
  for (const [group, pattern] of Object.entries({ Real: /^(?!room)/, Rendered: /^room/, All: /./ })) {
    const runs = [...outcomes].filter(([name]) => pattern.test(name)).map(([, outcome]) => outcome);
    const [wrong, sound] = [runs.filter(({ ratio }) => ratio > 3), runs.filter(({ ratio }) => ratio <= 1.5)].map(
      (some) => `${some.filter(({ verdict }) => verdict === 'good').length} of ${some.length}`,
    );
    if (runs.length === 0) continue;
    const worstGood = Math.max(0, ...runs.filter(({ verdict }) => verdict === 'good').map(({ share }) => share));
    console.log(
      `${group}, ${runs.length} runs. Good: ${wrong} over 3 × clean; ${sound} within 1.5 ×. The worst good one errs by ${fixed(worstGood, 2)}% of the depth.`,
    );
  }
} finally {
  if (!flags.keep) await rm(folder, { recursive: true, force: true });
}
