// Path and map error on every real trajectory: npm run bench:accuracy [-- --ablations] [-- --only TEXT].
import { parseArgs } from 'node:util';
import { evaluateMap } from '../../src/evaluation/map-score.js';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import { readTrueObjects } from '../../src/io/truth/true-objects.js';
import type { SlamOptionsInput } from '../../src/objects/options.js';
import { loadConfig } from '../../src/pipeline/config/config.js';
import type { RunResult } from '../../src/pipeline/run/options.js';
import { mean } from '../../src/support/statistics.js';
import { sharedFile } from '../shared-data.js';
import { estimate, listSequences, pathError, type Recording, record } from './sequences.js';

const ABLATIONS: Record<string, SlamOptionsInput> = {
  'no last pass': { refinement: { enabled: false } },
  'fixed noise': { refinement: { calibrate: false } },
  'independent errors': { refinement: { correlatedErrors: false } },
  'no steady drift': { refinement: { steadyDrift: false } },
  'no scale drift': { noise: { scaleDrift: 0 } },
  'no outlines': { refinement: { outlines: false } },
  'no validation': { refinement: { validate: false } },
  'no loop closure': { refinement: { closeLoops: false } },
  'no re-association': { refinement: { reassociate: false } },
  'no jump test': { association: { findJumps: false } },
  'border cuts kept': { preprocessing: { dropBorderCut: false } },
};

interface Row {
  readonly name: string;
  readonly isTum: boolean;
  readonly input: number;
  readonly errors: Record<string, number>;
}

const isSpoilt = (input: number, output: number): boolean => output > 1.05 * input + 0.1;

/** The same recording in another unit and frame. */
function transformed(recording: Recording, scale: number): Recording {
  const newFromOld = { rotation: so3.exp([0.4, -1.1, 2]), translation: [3 * scale, -7 * scale, scale] as const, scale };
  const move = <T extends Recording['poses'][number]>(pose: T): T => ({
    ...pose,
    worldFromCamera: sim3.applyToPose(newFromOld, pose.worldFromCamera),
  });
  return { ...recording, poses: recording.poses.map(move), keyframes: recording.keyframes.map(move) };
}

async function describeTableTop({ map, trajectory }: RunResult, { truth }: Recording): Promise<string> {
  const objects = await readTrueObjects(sharedFile('data/rgbd-scenes-v2/scene_01.objects.json'));
  const truthFromMap = evaluateTrajectory(trajectory, truth).truthFromEstimate;
  const near = evaluateMap(map.objects, objects, { truthFromMap, within: 0.4 }).objects.filter(
    ({ verdict }) => verdict !== 'ignored',
  );
  return near
    .map(
      (object) =>
        `${object.label} ${fixed(100 * (object.truth?.distance ?? Number.NaN), 1)} from ${object.truth?.label}`,
    )
    .join('; ');
}

function summarize(rows: readonly Row[], variant: string): string[] {
  const tum = rows.filter(({ isTum }) => isTum);
  const ratios = tum.map(({ input, errors }) => errors[variant] / input);
  return [
    variant,
    fixed(mean(rows.flatMap(({ isTum, errors }) => (isTum ? [] : errors[variant]))), 2),
    fixed(Math.exp(mean(ratios.map(Math.log))), 3),
    fixed(ratios.length > 0 ? Math.max(...ratios) : undefined, 2),
    String(rows.filter(({ input, errors }) => isSpoilt(input, errors[variant])).length),
  ];
}

const { values } = parseArgs({ options: { ablations: { type: 'boolean' }, only: { type: 'string', default: '' } } });
const variants = { paper: await loadConfig({ preset: 'paper' }), ...(values.ablations && ABLATIONS) };
const rows: Row[] = [];
const details = [
  ['Scene 01', 'Mapped within 40 cm of a true object (cm)', 'Change of the error, input moved and × 0.01; × 1,000'],
];
for (const sequence of listSequences().filter(({ name }) => name.includes(values.only))) {
  console.error(sequence.name);
  const recording = await record(sequence);
  const ours = pathError(recording.result.trajectory, recording.truth);
  const others = Object.entries(variants).map(([name, options]) => [name, estimate(recording, options).error]);
  const errors = { default: ours, ...Object.fromEntries(others) };
  rows.push({ name: sequence.name, isTum: sequence.isTum, input: pathError(recording.poses, recording.truth), errors });
  if (sequence.isTum) continue;
  const changes = [0.01, 1000].map(
    (scale) => `${fixed(100 * (estimate(transformed(recording, scale)).error / ours - 1), 2)}%`,
  );
  details.push([sequence.name, await describeTableTop(recording.result, recording), changes.join('; ')]);
}
const byTrajectory = rows.map(({ name, input, errors }) => [
  name,
  ...[input, errors.paper, errors.default, errors.default / input].map((value) => fixed(value, 2)),
]);
console.log(markdownTable([['Sim(3) ATE, cm', 'Input', 'paper', 'default', 'default / input'], ...byTrajectory]));
console.log(
  markdownTable([
    [
      'Variant',
      'Scene 01, mean (cm)',
      'TUM, geometric mean of output / input',
      'TUM, worst',
      'Runs over 1.05 × input + 1 mm',
    ],
    ...['default', ...Object.keys(variants)].map((variant) => summarize(rows, variant)),
  ]),
);
if (details.length > 1) console.log(markdownTable(details));
