import { setImmediate } from 'node:timers/promises';
import { classFilter } from '../../detection/classes.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { identifyFrame } from '../../io/time/frame-clock.js';
import { ObjectSlam } from '../../objects/object-slam.js';
import { Traffic } from '../../objects/sightings/traffic.js';
import type { Detection, Keyframe } from '../../scene/detection.js';
import { paintPoints } from '../../scene/point-cloud.js';
import type { Image } from '../../support/image.js';
import type { FrameDetections } from '../detect/given-detections.js';
import { mapAhead } from '../stages.js';
import { liesOn } from '../survey/fixed-regions.js';
import { hasPoints, type Stop, type Survey } from '../survey/survey.js';
import { steadyDetections, steadyImage } from '../survey/zoomed.js';
import type { RunContext } from './context.js';
import { checkGivenPoses, KEYFRAMES_FOR_EARLY_CHECK } from './convention.js';
import { type Finished, finishScene } from './finishing.js';
import type { ReportBuilder } from './report.js';

/** Between two keyframes the detector empties the processor's caches, which doubles the estimator's time on each. */
const KEYFRAMES_AT_ONCE = 64;

interface Shot {
  readonly seen: FrameDetections;
  readonly image?: Image;
}

/** Each list has an entry for each stop. */
export interface Mapping extends Finished {
  readonly stops: readonly Stop[];
  /** With every detection, of wanted classes or not. */
  readonly seen: readonly FrameDetections[];
  /** As the estimator got them. */
  readonly keyframes: readonly Keyframe[];
  /** Those among `seen` that show a vehicle that is not parked. */
  readonly moving?: ReadonlySet<Detection>;
}

/** One shot for each stop, in order. A frame that cannot be decoded gives no image. */
async function* shotsOf(
  stops: readonly Stop[],
  { inputs: { frames, given }, stage }: RunContext,
  asKept: boolean,
): AsyncGenerator<Shot> {
  const seenAt = ({ keyframe = -1, frame }: Stop): FrameDetections =>
    given?.[keyframe] ?? {
      ...identifyFrame(frames as FrameSource, frame as number),
      detections: stage?.foundIn(frame as number) ?? [],
    };
  let next = 0;
  const indices = stops.flatMap(({ frame }) => frame ?? []);
  for await (const { frame, image } of stage?.observe(indices, asKept) ?? []) {
    while (stops[next].frame !== frame) yield { seen: seenAt(stops[next++]) };
    yield { seen: seenAt(stops[next++]), image };
  }
  while (next < stops.length) yield { seen: seenAt(stops[next++]) };
}

/** Feeds the stops to the estimator and their images to the report as they come, then finishes the scene. */
export async function mapObjects(
  context: RunContext,
  survey: Survey,
  stops: readonly Stop[],
  report: ReportBuilder,
): Promise<Mapping> {
  const { options, inputs } = context;
  const { signal, onProgress } = options;
  const { scene } = survey;
  const isWanted = classFilter(options.classes);
  const isFixed = liesOn(survey.odometry.fixedRegions ?? [], scene.size);
  const slam = new ObjectSlam(survey.odometry.camera, inputs.config, inputs.seed);
  const total = stops.length;
  const seen: FrameDetections[] = [];
  const keyframes: Keyframe[] = [];
  const traffic = new Traffic();
  const moving = new Set<Detection>();
  // Tracking has checked them already.
  const checksPoses = !hasPoints(scene);

  let mapped = 0;
  let imageIndex = 0;
  const prepare = async ({ seen, image }: Shot): Promise<{ seen: FrameDetections; usable: readonly Detection[] }> => {
    const index = imageIndex++;
    const { view } = stops[index];
    const vehicles = traffic.movingIn(scene, view, seen.detections);
    if (image) {
      const steady = steadyImage(scene, view, image);
      paintPoints(scene, view, steady);
      await report.addImage(index, steady);
      context.stage?.recycle(image);
    }
    const moved = seen.detections.map((detection) => steadyDetections(scene, view, [detection]));
    const usable = seen.detections.flatMap((detection, rank) =>
      isWanted(detection.label) && !isFixed(detection) && !vehicles.includes(detection) ? moved[rank] : [],
    );
    for (const vehicle of vehicles) for (const steady of moved[seen.detections.indexOf(vehicle)]) moving.add(steady);
    return { seen: { ...seen, detections: moved.flat() }, usable };
  };
  // A run that takes up a saved survey has kept no pictures, and must get what an unbroken one does.
  const shots = shotsOf(stops, context, hasPoints(scene) || inputs.config.adjustment.points);
  for await (const shot of mapAhead(shots, prepare, { concurrency: 2, ahead: 2 })) {
    // Without images nothing else would wait, and an abort would go unnoticed.
    await setImmediate();
    signal?.throwIfAborted();
    const { time, view, afterGap } = stops[keyframes.length];
    seen.push(shot.seen);
    const done = keyframes.push({ time, worldFromCamera: view.worldFromCamera, afterGap, detections: shot.usable });
    if (checksPoses && (done === total || done === KEYFRAMES_FOR_EARLY_CHECK)) {
      checkGivenPoses(
        context,
        keyframes.map((keyframe) => keyframe.detections),
      );
    }
    if (done % KEYFRAMES_AT_ONCE === 0 || done === total) while (mapped < done) slam.addKeyframe(keyframes[mapped++]);
    onProgress?.({ stage: 'Mapping keyframes', done, total });
  }
  onProgress?.({ stage: 'Refining', done: 0, total: 0 });
  // The last pass and the report can then use the detector's memory.
  await context.stage?.close();
  return { stops, seen, keyframes, moving, ...finishScene(slam, survey, stops, inputs) };
}
