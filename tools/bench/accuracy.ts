// Path and map error by objects alone on every real trajectory, over seeds and two keyframe rates:
// npm run bench:accuracy [-- --seeds N] [-- --only REGEXP] [-- --paper] [-- --ablations] [-- --spoilt N] [-- --subsets N] [-- --maps].
import { parseArgs } from 'node:util';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { SlamOptionsInput } from '../../src/objects/options.js';
import { loadConfig } from '../../src/pipeline/config/config.js';
import { Random } from '../../src/support/random.js';
import { mean, median } from '../../src/support/statistics.js';
import { describeRegions } from './accuracy-regions.js';
import {
  cut,
  estimate,
  findSequence,
  harmless,
  inputError,
  listSequences,
  openFootage,
  pathError,
  type Recording,
  record,
} from './sequences.js';
import { spoilt, thinned } from './spoil.js';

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

/** Sim(3) ATE in centimetres. */
interface Trial {
  readonly input: number;
  readonly output: number;
}

const geometricMean = (trials: readonly Trial[]): number =>
  Math.exp(mean(trials.map(({ input, output }) => Math.log(output / input))));
const worstRatio = (trials: readonly Trial[]): number => Math.max(...trials.map(({ input, output }) => output / input));
const harmed = (trials: readonly Trial[]): string =>
  `${trials.filter(({ input, output }) => output > harmless(input)).length} of ${trials.length}`;

const { values } = parseArgs({
  options: {
    seeds: { type: 'string', default: '10' },
    only: { type: 'string', default: '' },
    paper: { type: 'boolean' },
    ablations: { type: 'boolean' },
    spoilt: { type: 'string' },
    subsets: { type: 'string' },
    maps: { type: 'boolean' },
  },
});
const sequences = listSequences().filter(({ name }) => new RegExp(values.only).test(name));
const upTo = (count: string): number[] => Array.from({ length: Number(count) }, (_, index) => index);

function attempt(name: string, recording: Recording, seed: number, options: SlamOptionsInput = {}): Trial {
  const trial = {
    input: inputError(recording),
    output: estimate(recording, options, seed).error,
  };
  console.error(`${name}, ${seed}: ${fixed(trial.input, 2)} → ${fixed(trial.output, 2)}`);
  return trial;
}

/** The same recording in another unit and frame. */
function transformed(recording: Recording, scale: number): Recording {
  const newFromOld = { rotation: so3.exp([0.4, -1.1, 2]), translation: [3 * scale, -7 * scale, scale] as const, scale };
  const move = <T extends Recording['poses'][number]>(pose: T): T => ({
    ...pose,
    worldFromCamera: sim3.applyToPose(newFromOld, pose.worldFromCamera),
  });
  return { ...recording, poses: recording.poses.map(move), keyframes: recording.keyframes.map(move) };
}

function summarize(groups: ReadonlyMap<string, readonly Trial[]>): string {
  const rows = [...groups].flatMap(([name, trials]) => {
    const outputs = trials.map(({ output }) => output);
    const figures = [mean(outputs), median(outputs), Math.max(...outputs), geometricMean(trials), worstRatio(trials)];
    return trials.length > 0 ? [[name, ...figures.map((figure) => fixed(figure, 2)), harmed(trials)]] : [];
  });
  const ratios = ['Output / input, geometric mean', 'Output / input, worst', 'Over 1.02 × input + 1 mm'];
  return markdownTable([['Sim(3) ATE, cm', 'Mean', 'Median', 'Worst', ...ratios], ...rows]);
}

async function overSeeds(): Promise<void> {
  const rows = [
    ['Sim(3) ATE, cm', 'Input', 'Median', 'Worst', 'Worst / best', 'Half rate: median', 'Worst', 'Worst / best'],
  ];
  const tum: Trial[] = [];
  for (const sequence of sequences) {
    const { name, isTum } = sequence;
    const footage = await openFootage(sequence);
    const figures = [pathError(footage.poses, footage.truth)];
    for (const halfRate of [false, true]) {
      const recording = await cut(footage, halfRate);
      const trials = upTo(values.seeds).map((seed) => attempt(halfRate ? `${name}, half` : name, recording, seed));
      const outputs = trials.map(({ output }) => output);
      figures.push(median(outputs), Math.max(...outputs), Math.max(...outputs) / Math.min(...outputs));
      if (isTum) tum.push(...trials);
    }
    rows.push([name, ...figures.map((figure) => fixed(figure, 2))]);
  }
  console.log(markdownTable(rows));
  console.log(summarize(new Map([['TUM', tum]])));
}

async function asPublished(): Promise<void> {
  const paper = await loadConfig({ preset: 'paper' });
  const groups = new Map<string, Trial[]>();
  for (const sequence of sequences) {
    const recording = await cut(await openFootage(sequence), false, paper);
    groups.set(
      sequence.name,
      upTo(values.seeds).map((seed) => attempt(sequence.name, recording, seed, paper)),
    );
  }
  console.log(summarize(groups));
}

async function overAblations(): Promise<void> {
  const groups = new Map<string, Trial[]>();
  for (const sequence of sequences) {
    const recording = await record(sequence);
    for (const [variant, options] of Object.entries({ default: {}, ...ABLATIONS })) {
      const group = `${sequence.isTum ? 'TUM' : 'Scene 01'}, ${variant}`;
      const trials = upTo(values.seeds).map((seed) =>
        attempt(`${sequence.name}, ${variant}`, recording, seed, options),
      );
      groups.set(group, [...(groups.get(group) ?? []), ...trials]);
    }
  }
  console.log(summarize(groups));
}

/** `count` copies in all, taken from the named sequences in turn. */
async function overCopies(names: readonly string[], count: string, change: typeof spoilt): Promise<void> {
  const groups = new Map<string, Trial[]>();
  for (const [rank, name] of names.entries()) {
    const footage = await openFootage(findSequence(name));
    const trials: Trial[] = [];
    for (const seed of upTo(count).filter((copy) => copy % names.length === rank))
      trials.push(attempt(name, await cut(change(footage, new Random(seed, 200))), seed));
    groups.set(name, trials);
  }
  console.log(summarize(groups.set('All', [...groups.values()].flat())));
}

async function overMaps(): Promise<void> {
  const rows = [
    ['Sequence', 'Miss and largest stated σ (cm); ✗ outside the 95% region', 'Error changes, input × 0.01; × 1,000'],
  ];
  for (const sequence of sequences.filter(({ options }) => options.input)) {
    const recording = await record(sequence);
    const { error } = estimate(recording);
    const changes = [0.01, 1000].map((scale) => 100 * (estimate(transformed(recording, scale)).error / error - 1));
    for (const seed of upTo(values.seeds)) {
      const regions = await describeRegions(sequence, recording, seed);
      rows.push([
        `${sequence.name}, ${seed}`,
        regions,
        seed ? '' : changes.map((change) => `${fixed(change, 2)}%`).join('; '),
      ]);
    }
  }
  console.log(markdownTable(rows));
}

if (values.spoilt) await overCopies(['office orbslam2-a', 'office orbslam2-c'], values.spoilt, spoilt);
else if (values.subsets) await overCopies(['orbslam3-a, yolo26n', 'orbslam3-b, yolo26n'], values.subsets, thinned);
else if (values.paper) await asPublished();
else if (values.ablations) await overAblations();
else if (values.maps) await overMaps();
else await overSeeds();
