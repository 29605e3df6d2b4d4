import { evaluateTrajectory } from '../../evaluation/trajectory-error.js';
import type { Camera } from '../../geometry/camera.js';
import type { TimedPose } from '../../geometry/se3.js';
import { formatDetectionsLine } from '../../io/detections/jsonl.js';
import type { RunFile } from '../../io/run/run-files.js';
import type { DetectionFate, MapObject } from '../../objects/results.js';
import type { Scene } from '../../scene/scene.js';
import { InputError, type Warn } from '../../support/errors.js';
import type { Mapping } from './mapping.js';

const UNWANTED: DetectionFate = { fate: 'rejected', reason: 'its class is not mapped (see --classes)' };
const MOVING: DetectionFate = { fate: 'rejected', reason: 'this vehicle does not seem to be parked' };
const FIXED: DetectionFate = { fate: 'rejected', reason: 'it lies where the picture moves with the camera' };

/** Every detection of the trajectory's keyframes with its fate, also those of classes that never reached the estimator. */
export function formatDetections(
  { stops, seen, keyframes, moving, result }: Mapping,
  { width, height }: Camera,
  isWanted: (label: string) => boolean,
): string {
  return seen
    .map((view, index) => {
      if (stops[index].pose === undefined) return '';
      const fateOf = new Map(
        keyframes[index].detections.map((detection, rank) => [detection, result.fates[index][rank]]),
      );
      const fates = view.detections.map(
        (detection) =>
          fateOf.get(detection) ?? (isWanted(detection.label) ? (moving?.has(detection) ? MOVING : FIXED) : UNWANTED),
      );
      return formatDetectionsLine({ ...view, width, height, fates });
    })
    .join('');
}

/** Puts the objects, and where each was detected, into the scene. */
export function recordObjects(
  scene: Scene,
  objects: readonly MapObject[],
  { stops, keyframes, result }: Mapping,
): void {
  scene.objects = objects;
  for (const [index, { view }] of stops.entries()) {
    for (const [rank, { fate, objectId }] of result.fates[index].entries()) {
      if (fate !== 'rejected' && objectId !== undefined)
        view.sightings.push({ object: objectId, box: keyframes[index].detections[rank].box });
    }
  }
}

/** A finished run is worth keeping even if it cannot be scored. */
export function scorePaths(
  input: readonly TimedPose[],
  refined: readonly TimedPose[],
  truth: readonly TimedPose[],
  warn: Warn,
): RunFile['pathError'] {
  try {
    const [before, after] = [input, refined].map((poses) => evaluateTrajectory(poses, truth));
    return { pairs: after.pairs, before: before.ape.rmse, after: after.ape.rmse };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`The path was not scored against the ground truth: ${error.message}`);
  }
}

function whyNothingWasMapped({ seen, keyframes }: Mapping, minScore: number): string {
  const wanted = keyframes.flatMap(({ detections }) => detections);
  if (seen.every(({ detections }) => detections.length === 0)) {
    return 'Nothing was detected in any keyframe. Check --classes, or try another --model.';
  }
  if (wanted.length === 0) return 'All detections are of classes that are left out. See --classes.';
  if (wanted.every(({ score }) => score <= minScore)) {
    return `No detection scores over ${minScore}. Try a lower detections.minScore.`;
  }
  return 'None was seen clearly in enough keyframes; the report tells what became of each detection.';
}

/** The causes of a poor result, which the user would otherwise have to work out. */
export function diagnose(mapping: Mapping, minScore: number): string[] {
  const { keyframes, result } = mapping;
  return [
    ...(keyframes.length === 1 ? ['There is only one keyframe, so there is no path to refine.'] : []),
    ...result.warnings,
    ...(result.objects.length === 0 ? [`No object was mapped. ${whyNothingWasMapped(mapping, minScore)}`] : []),
  ];
}
