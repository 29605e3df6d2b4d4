import { type Command, Option } from 'commander';
import { ALIGNMENTS } from '../evaluation/alignment-names.js';
import type { MapFileOptions, PathFileOptions } from '../evaluation/compare-files.js';
import type { ScenesOptions } from '../pipeline/rgbd-scenes/rgbd-scenes.js';
import { InputError } from '../support/errors.js';
import { addDetectorOptions } from './detector-options.js';
import { wholeNumber, wholeNumbers } from './eval-values.js';
import { addPoseOptions, finiteNumber, positiveNumber } from './input-options.js';
import { withProgress } from './progress.js';
import { printable } from './text.js';

interface OutputFlags {
  readonly json?: boolean;
  readonly quiet?: boolean;
}

const warn = (message: string): void => console.error(printable(`warning: ${message}`));

async function print(result: object, text: string, { json }: OutputFlags): Promise<void> {
  const { formatScores } = await import('../evaluation/describe.js');
  process.stdout.write(json ? formatScores(result) : printable(text));
}

async function trajectoryCommand(estimate: string, truth: string, flags: PathFileOptions & OutputFlags): Promise<void> {
  const { comparePathFiles } = await import('../evaluation/compare-files.js');
  const { describePathComparison } = await import('../evaluation/describe.js');
  const result = await comparePathFiles(estimate, truth, { ...flags, warn });
  result.notes.forEach(warn);
  await print(result, describePathComparison(result), flags);
}

async function mapCommand(map: string, truth: string, flags: MapFileOptions & OutputFlags): Promise<void> {
  const { compareMapFiles } = await import('../evaluation/compare-files.js');
  const { describeMapScore } = await import('../evaluation/describe.js');
  const result = await compareMapFiles(map, truth, { ...flags, warn });
  result.notes.forEach(warn);
  await print(result, describeMapScore(result), flags);
}

async function scenesCommand(root: string, flags: ScenesOptions & OutputFlags): Promise<void> {
  const { evaluateScenes } = await import('../pipeline/rgbd-scenes/rgbd-scenes.js');
  const { scenesMarkdown } = await import('../evaluation/scenes-tables.js');
  const results = await withProgress((session) => evaluateScenes({ ...flags, root, ...session }), flags.quiet);
  await print(results, scenesMarkdown(results), flags);
  const failed = results.skipped
    .filter((skipped) => skipped.failed)
    .map(({ name, reason }) => `${name} failed: ${reason}`);
  if (failed.length > 0)
    throw new InputError(`${failed.join('\n')}\nThe tables of the others are saved in ${flags.out}.`);
}

const addMatchingOptions = (command: Command): Command =>
  command
    .addOption(new Option('--align <kind>', "by default sim3; scale is the paper's").choices(Object.keys(ALIGNMENTS)))
    .option('--max-time-difference <seconds>', 'between matched poses; by default 0.01', positiveNumber)
    .option('--json', 'print JSON');

const examples = (...lines: string[]): string =>
  `\nExamples:${lines.map((line) => `\n  gapslam eval ${line}`).join('')}`;

function registerTrajectory(parent: Command): void {
  const command = parent
    .command('trajectory')
    .description('absolute and relative pose error (APE, RPE) of a path')
    .argument('<estimate>', 'a TUM, EuRoC or KITTI file, or a run folder')
    .argument('<truth>', 'the same, a .pose file of RGB-D Scenes, or an .fg graph');
  addMatchingOptions(command)
    .option('--time-offset <seconds>', "added to the estimate's times", finiteNumber)
    .option('--truth-times <file>', 'one time per pose, for a KITTI ground truth');
  addPoseOptions(command.optionsGroup('Reading the estimate:'))
    .addHelpText(
      'after',
      examples(
        'trajectory out/desk groundtruth.txt',
        'trajectory KeyFrameTrajectory.txt pc/01.pose --align scale --json',
      ),
    )
    .action(trajectoryCommand);
}

function registerMap(parent: Command): void {
  const command = parent
    .command('map')
    .description('precision, recall, duplicates, position and size error and 3D IoU of a map')
    .argument('<map>', 'a map.json, or a run folder')
    .argument('<truth>', 'true objects: JSON, a .ply of RGB-D Scenes with its .label, or an .fg graph')
    .option('--ground-truth <file>', "the true trajectory; by default one beside <truth>, else the run's")
    .option('--trajectory <file>', "the path in the map's frame; by default the trajectory.txt beside it")
    .option('--max-distance <length>', "between matched objects, in the truth's unit; by default 0.1", positiveNumber)
    .option('--within <length>', 'ignore mapped objects farther than this from every true one', positiveNumber)
    .option('--require-labels', 'match only objects whose labels agree');
  addMatchingOptions(command)
    .addHelpText(
      'after',
      examples(
        'map out/desk objects.json --ground-truth groundtruth.txt',
        'map out/scene_01/map.json pc/01.ply --json',
      ),
    )
    .action(mapCommand);
}

function registerScenes(parent: Command): void {
  const command = parent
    .command('rgbd-scenes')
    .description("the paper's accuracy and runtime tables, on RGB-D Scenes v2")
    .argument('<root>', 'the folder that holds imgs/ and pc/')
    .requiredOption('--out <folder>', 'for the tables and every run')
    .option('--trajectories <folder>', 'files such as scene_01.txt; by default the built-in tracker finds the paths')
    .option('--scenes <numbers>', 'such as 1,2; by default all that are present', wholeNumbers)
    .option('--ablations', "add the paper's four ablation rows")
    .option('--seed <number>', 'by default 0', wholeNumber)
    .option('--force', 'repeat the runs that --out already holds')
    .option('--json', 'print JSON')
    .option('--quiet', 'show no progress');
  addDetectorOptions(command.optionsGroup('Detection:'))
    .option('--cache <folder>', 'keep detections here, for other trajectories, seeds and settings on the same frames')
    .addHelpText(
      'after',
      examples(
        'rgbd-scenes rgbd-scenes-v2 --out out/scenes',
        'rgbd-scenes rgbd-scenes-v2 --trajectories orbslam3 --ablations --out out/scenes',
      ),
    )
    .action(scenesCommand);
}

export function register(parent: Command): void {
  const command = parent
    .command('eval')
    .description('score a path or a map against ground truth, or reproduce the paper')
    .addHelpText('after', examples('trajectory out/desk groundtruth.txt'));
  registerTrajectory(command);
  registerMap(command);
  registerScenes(command);
}
