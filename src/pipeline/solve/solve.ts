import { basename, resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { deadReckoning, pathOf, storedPath } from '../../evaluation/graph-paths.js';
import { evaluateTrajectory } from '../../evaluation/trajectory-error.js';
import type { FactorGraph } from '../../gapslam/graph.js';
import { GraphReplay } from '../../gapslam/graph-replay.js';
import { scheduleGraph } from '../../gapslam/graph-schedule.js';
import type { TimedPose } from '../../geometry/se3.js';
import { formatGraph, readGraph } from '../../io/graph/factor-graph.js';
import { FORMAT_VERSION, formatJson, type MapFile, type RunFile } from '../../io/run/run-files.js';
import { RUN_FILES, type RunFolder, readRunFolder } from '../../io/run/run-folder.js';
import { formatTum } from '../../io/trajectory/trajectory.js';
import { InputError } from '../../support/errors.js';
import { quote } from '../../support/text.js';
import { packageVersion } from '../../support/version.js';
import { type Config, loadConfig } from '../config/config.js';
import type { RunOptions, RunResult } from '../run/options.js';
import { fingerprintOf, OutputFolder } from '../store/output-folder.js';
import { GraphReportBuilder } from './report.js';
import { mapObjects, poseNames, type StepSamples, sampleStep, solvedGraph } from './results.js';

/** The flags of `gapslam solve` in camel case, and what only a program can pass. */
export interface SolveOptions
  extends Pick<
    RunOptions,
    'preset' | 'config' | 'settings' | 'seed' | 'force' | 'signal' | 'onProgress' | 'onWarning'
  > {
  /** The path of an `.fg` file. */
  readonly graph: string;
  /** The run folder. */
  readonly out: string;
  /** Pose indices, from 0, after which dense posterior samples are saved to `samples.json`. */
  readonly samplesAt?: readonly number[];
}

/** The options with their defaults filled in. */
interface Job extends Omit<SolveOptions, 'settings'> {
  readonly fingerprint: string;
  readonly preset: string;
  readonly seed: number;
  readonly settings: Config['graph'];
  /** Sorted, each once. */
  readonly samplesAt: readonly number[];
  readonly startedAt: number;
}

interface Replayed {
  readonly replay: GraphReplay;
  readonly report: GraphReportBuilder;
  readonly samples: readonly StepSamples[];
}

const YIELD_EVERY_MS = 50;

/**
 * Replays a factor graph pose by pose through GAPSLAM, converges, and writes a run folder.
 *
 * @example
 * const { run, map } = await solve({ graph: 'plaza1.fg', out: 'out/plaza1', samplesAt: [21, 24] });
 */
export async function solve(options: SolveOptions): Promise<RunResult> {
  const startedAt = performance.now();
  const { out, preset = 'default', seed = 0, force } = options;
  const config = await loadConfig({ preset, file: options.config, overrides: options.settings });
  const graph = await readGraph(options.graph);
  const samplesAt = [...new Set(options.samplesAt)].sort((a, b) => a - b);
  checkSolvable(graph, samplesAt, options.graph);
  const fingerprint = fingerprintOf(['solve', graph, config.graph, seed, samplesAt]);
  const folder = await OutputFolder.claim(out, { fingerprint, force, inputs: [options.graph] });
  if (!folder) return { ...(await readRunFolder(out)), out, reused: true };
  try {
    const job = { ...options, preset, seed, samplesAt, settings: config.graph, fingerprint, startedAt };
    return { ...(await saveResults(folder, graph, await replayAll(graph, job), job)), out, reused: false };
  } finally {
    await folder.release();
  }
}

function checkSolvable(graph: FactorGraph, samplesAt: readonly number[], file: string): void {
  const steps = scheduleGraph(graph);
  const loose = steps.find(({ link, prior }, index) => index > 0 && !link && !prior);
  if (loose) {
    const cure = 'Add one of the two, or list the poses in the order of time.';
    throw new InputError(`the pose ${quote(loose.pose)} has no prior and no odometry to a pose above it. ${cure}`, {
      file,
    });
  }
  const outside = samplesAt.find((step) => steps[step] === undefined);
  if (outside !== undefined) {
    throw new InputError(`has no step ${outside}. Give --samples-at whole numbers from 0 to ${steps.length - 1}.`, {
      file,
    });
  }
}

async function replayAll(
  graph: FactorGraph,
  { settings, seed, samplesAt, signal, onProgress }: Job,
): Promise<Replayed> {
  const replay = new GraphReplay(graph, settings, seed);
  const report = new GraphReportBuilder(graph);
  const poses = poseNames(graph);
  const samples: StepSamples[] = [];
  // Samples come from a twin, since drawing them would advance the generator behind the map's own samples.
  let twin: GraphReplay | undefined;
  let yieldedAt = performance.now();
  for (let step = 0; replay.step(); step++) {
    report.addStep(replay);
    if (samples.length < samplesAt.length) {
      twin ??= new GraphReplay(graph, settings, seed);
      twin.step();
      if (step === samplesAt[samples.length]) samples.push(sampleStep(twin, poses[step]));
    }
    onProgress?.({ stage: 'Solving', done: step + 1, total: poses.length });
    if (performance.now() - yieldedAt > YIELD_EVERY_MS) {
      await setImmediate();
      yieldedAt = performance.now();
    }
    signal?.throwIfAborted();
  }
  return { replay, report, samples };
}

async function saveResults(
  folder: OutputFolder,
  graph: FactorGraph,
  { replay, report, samples }: Replayed,
  job: Job,
): Promise<RunFolder> {
  const { cost, iterations, usable } = replay.finish();
  const map: MapFile = { formatVersion: FORMAT_VERSION, units: 'input', objects: mapObjects(graph, replay) };
  const [trajectory, inputTrajectory, truth] = [pathOf(replay.poses()), deadReckoning(graph), storedPath(graph)];
  if (!isFiniteThroughout([cost, map, trajectory, samples])) {
    const cure = 'Look for a variance or a measurement that is many orders of magnitude from the others.';
    throw new InputError(`the solution is not finite. ${cure}`, { file: job.graph });
  }
  const warnings = warningsAbout(graph, usable);
  for (const warning of warnings) job.onWarning?.(warning);
  const run = describeRun(job, replay, {
    solver: { cost, iterations, usable },
    pathError: pathError(inputTrajectory, trajectory, truth),
    warnings,
  });
  const results = { map, run, trajectory, inputTrajectory };
  const groundTruth = run.pathError && truth;
  const files = {
    [RUN_FILES.trajectory]: formatTum(trajectory),
    [RUN_FILES.inputTrajectory]: formatTum(inputTrajectory),
    [RUN_FILES.map]: formatJson(map),
    [RUN_FILES.graph]: formatGraph(solvedGraph(graph, replay)),
    [RUN_FILES.report]: await report.render({ ...results, title: basename(job.graph), groundTruth }),
    ...(samples.length > 0 && {
      [RUN_FILES.samples]: `${JSON.stringify({ formatVersion: FORMAT_VERSION, steps: samples })}\n`,
    }),
  };
  await folder.commit(files, run);
  return results;
}

function describeRun(
  job: Job,
  replay: GraphReplay,
  outcome: Pick<RunFile, 'solver' | 'pathError' | 'warnings'>,
): RunFile {
  return {
    formatVersion: FORMAT_VERSION,
    version: packageVersion,
    command: 'solve',
    fingerprint: job.fingerprint,
    inputs: { graph: resolve(job.graph) },
    preset: job.preset,
    seed: job.seed,
    config: { graph: job.settings },
    keyframes: replay.poseCount,
    ...outcome,
    timingsMs: {
      decode: 0,
      detect: 0,
      preprocess: 0,
      associate: 0,
      ...replay.timingsMs,
      total: performance.now() - job.startedAt,
    },
  };
}

function isFiniteThroughout(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  return typeof value !== 'object' || value === null || Object.values(value).every(isFiniteThroughout);
}

function warningsAbout({ variables, factors }: FactorGraph, usable: boolean): string[] {
  const mentioned = new Set(factors.map((factor) => ('landmark' in factor ? factor.landmark : undefined)));
  const unseen = variables.filter(({ kind, name }) => (kind === 'R2' || kind === 'R3') && !mentioned.has(name));
  return [
    ...(unseen.length > 0
      ? [`${unseen.length} of the landmarks, ${quote(unseen[0].name)} first, are in no factor and not in the map.`]
      : []),
    ...(usable
      ? []
      : ['The solver did not reach a usable optimum. Check that the priors fix the frame and that the factors agree.']),
  ];
}

/** Undefined where the variables hold no path to score against, as when all are zero. */
function pathError(before: TimedPose[], after: TimedPose[], truth: TimedPose[]): RunFile['pathError'] {
  try {
    const rmse = (path: TimedPose[]): number => evaluateTrajectory(path, truth).ape.rmse;
    return { pairs: truth.length, before: rmse(before), after: rmse(after) };
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
