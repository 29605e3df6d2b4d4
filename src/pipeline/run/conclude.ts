import { basename, extname, resolve } from 'node:path';
import { framePoses } from '../../adjustment/frame-poses.js';
import type { FramePose } from '../../adjustment/repeats.js';
import { classFilter } from '../../detection/classes.js';
import { transformPoses } from '../../export/transform.js';
import { formatGraph } from '../../io/graph/factor-graph.js';
import { FORMAT_VERSION, formatJson, type MapFile, type RunFile, type Timings } from '../../io/run/run-files.js';
import { RUN_FILES, type RunFolder } from '../../io/run/run-folder.js';
import { packScene } from '../../io/run/scene-file.js';
import { formatTum } from '../../io/trajectory/trajectory.js';
import { mapPointsOf } from '../../scene/point-cloud.js';
import { packageVersion } from '../../support/version.js';
import { applyMetricOrWarn, type PlacedMap } from '../metric/metric.js';
import { hasPoints, type Survey, stopsOf } from '../survey/survey.js';
import { type Revisit, revisit } from '../visit/revisit.js';
import type { RunContext } from './context.js';
import { judgeRun } from './judging.js';
import { type Mapping, mapObjects } from './mapping.js';
import type { RunOptions } from './options.js';
import { posesOfFrames, posesOfRows } from './paths.js';
import { ReportBuilder } from './report.js';
import { diagnose, formatDetections, recordObjects, scorePaths } from './results.js';
import { inputPaths } from './run-folder-claim.js';

/** What a run has worked out, before it is put in files. */
interface Findings extends Survey {
  readonly mapping: Mapping;
  readonly trackMs?: number;
  readonly judgement: ReturnType<typeof judgeRun>;
  /** From `posesOfFrames`. */
  readonly frames: readonly FramePose[];
  readonly visit?: Revisit;
}

export function titleOf({ input, trajectory }: RunOptions): string {
  const path = resolve(input ?? trajectory ?? '');
  return basename(path, extname(path));
}

function timingsOf({ stage, startedAt }: RunContext, { mapping, trackMs }: Findings): Timings {
  const exact = {
    decode: stage?.decodeTime.milliseconds ?? 0,
    detect: stage?.detectTime.milliseconds ?? 0,
    ...(trackMs !== undefined && { track: trackMs }),
    ...mapping.result.timingsMs,
    total: performance.now() - startedAt,
  };
  return Object.fromEntries(Object.entries(exact).map(([name, time]) => [name, Number(time.toFixed(3))])) as Timings;
}

function describeVisit({ options, inputs }: RunContext, { visit, frames }: Findings): RunFile['visit'] {
  if (!visit) return undefined;
  const placed =
    frames.length > 0 ? Number((frames.length / (inputs.frames?.times.length ?? 1)).toFixed(3)) : undefined;
  return {
    number: visit.earlier.visits.length + 1,
    locatedBy: visit.locatedBy,
    placed,
    locateOnly: options.locateOnly,
  };
}

/** The map and the path in the frame that the user asked for, or in that of the earlier visit. */
function placeMap({ inputs, warn }: RunContext, findings: Findings): PlacedMap {
  const { mapping, frames, visit } = findings;
  const trajectory = posesOfRows(findings, mapping, frames);
  if (visit) return { map: visit.map, trajectory: transformPoses(visit.mapFromInput, trajectory) };
  const { up, objects } = mapping.result;
  const map: MapFile = { formatVersion: FORMAT_VERSION, units: 'input', up, objects };
  return applyMetricOrWarn({ map, trajectory }, inputs.metric, warn);
}

function describeRun(context: RunContext, findings: Findings, pathError: RunFile['pathError']): RunFile {
  const { odometry, scene, mapping } = findings;
  const { options, inputs, stage, warnings } = context;
  return {
    formatVersion: FORMAT_VERSION,
    version: packageVersion,
    command: 'run',
    fingerprint: inputs.fingerprint,
    inputs: inputPaths(options),
    preset: options.preset ?? 'default',
    seed: inputs.seed,
    classes: options.classes,
    config: inputs.config,
    camera: scene.camera,
    model: stage?.model,
    odometry: { source: inputs.odometry ? 'trajectory' : 'tracker', summary: odometry.summary },
    fixedRegions: odometry.fixedRegions?.length ? odometry.fixedRegions : undefined,
    framesBefore: inputs.frames?.framesBefore,
    keyframes: odometry.keyframes.length,
    calibration: { ...mapping.result.calibration, ...findings.judgement.measures },
    quality: findings.judgement.quality,
    visit: describeVisit(context, findings),
    pathError,
    warnings: [...warnings],
    timingsMs: timingsOf(context, findings),
    keyframeSources: odometry.keyframes.map(({ pose, frame }) => ({
      pose,
      frame: frame === undefined ? undefined : frame + (inputs.frames?.framesBefore ?? 0),
      name: inputs.frames?.names?.[frame ?? -1],
    })),
    ...context.record,
  };
}

async function saveResults(context: RunContext, findings: Findings, report: ReportBuilder): Promise<RunFolder> {
  const { odometry, scene, mapping, frames, visit } = findings;
  const { options, inputs, folder, warn } = context;
  const { camera } = scene;
  const inputTrajectory = inputs.odometry?.asRead ?? odometry.poses;
  const { result, keyframes } = mapping;
  const points = mapPointsOf(scene, []);
  const { map, trajectory } = placeMap(context, findings);
  const mapFromInput = map.frame?.mapFromInput;
  if (mapFromInput) scene.transform(mapFromInput);
  scene.earlier = visit?.earlier;
  recordObjects(scene, map.objects, mapping);
  const packing = packScene(scene);
  const pathError = inputs.groundTruth && scorePaths(inputTrajectory, trajectory, inputs.groundTruth, warn);
  const described = describeRun(context, findings, pathError);
  const subject = {
    title: context.title ?? titleOf(options),
    camera,
    keyframes,
    result,
    inputTrajectory,
    trajectory,
    map,
    points,
  };
  const files = {
    [RUN_FILES.trajectory]: formatTum(trajectory),
    [RUN_FILES.inputTrajectory]: formatTum(inputTrajectory),
    ...(frames.length > 0 && {
      [RUN_FILES.frames]: formatTum(mapFromInput ? transformPoses(mapFromInput, frames) : frames),
    }),
    [RUN_FILES.map]: formatJson(map),
    ...(odometry.separateMaps?.length && {
      [RUN_FILES.separateMaps]: formatJson({ formatVersion: FORMAT_VERSION, maps: odometry.separateMaps }),
    }),
    [RUN_FILES.detections]: formatDetections(mapping, camera, classFilter(options.classes)),
    [RUN_FILES.graph]: formatGraph(result.graph),
    [RUN_FILES.report]: await report.render({
      ...subject,
      run: described,
      earlierRun: inputs.earlier?.folder,
      groundTruth: pathError && inputs.groundTruth,
    }),
    [RUN_FILES.scene]: await packing,
  };
  options.signal?.throwIfAborted();
  const run = { ...described, timingsMs: timingsOf(context, findings) };
  await folder.commit(files, run);
  return { map, run, trajectory, inputTrajectory };
}

/**
 * Maps the objects of a survey, judges the result and writes the run folder. `trackMs` is what the survey took.
 * `keep` is called if the run is stopped before the last pass has moved the scene.
 */
export async function conclude(
  context: RunContext,
  survey: Survey,
  trackMs?: number,
  keep?: () => Promise<void>,
): Promise<RunFolder> {
  const { inputs } = context;
  const stops = stopsOf(survey, inputs.frames?.times);
  const report = new ReportBuilder(stops.length);
  const mapping = await mapObjects(context, survey, stops, report).catch(async (error: unknown) => {
    if (context.options.signal?.aborted) await keep?.();
    throw error;
  });
  const visit = inputs.earlier && revisit(context, inputs.earlier, survey.scene, mapping);
  for (const warning of diagnose(mapping, inputs.config.detections.minScore)) context.warn(warning);
  const placed = hasPoints(survey.scene) ? framePoses(survey.scene, inputs.frames?.times ?? []) : new Map();
  const frames = posesOfFrames(survey, placed, inputs.frames?.times);
  const judgement = judgeRun(survey, mapping, inputs, placed, frames);
  const named = visit?.mapping ?? { ...mapping, result: context.rename?.(mapping.result) ?? mapping.result };
  return saveResults(context, { ...survey, mapping: named, trackMs, judgement, frames, visit }, report);
}
