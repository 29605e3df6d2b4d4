import { isLessCredible } from '../../adjustment/credibility.js';
import { alignToGiven, joinByGiven, joinByObjects } from '../../adjustment/joining.js';
import { SceneProblem } from '../../adjustment/scene-problem.js';
import * as so3 from '../../geometry/so3.js';
import { distance } from '../../geometry/vector.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { nearestIndex } from '../../io/time/time-search.js';
import { ObjectSlam } from '../../objects/object-slam.js';
import type { MapObject } from '../../objects/results.js';
import { Traffic } from '../../objects/sightings/traffic.js';
import type { View } from '../../scene/elements.js';
import type { Box } from '../../scene/mask.js';
import type { Scene } from '../../scene/scene.js';
import { sceneDepthOf } from '../../scene/visibility.js';
import type { Odometry, SeparateMap } from '../run/odometry.js';
import { liesOn } from './fixed-regions.js';
import { givenPosesOf, givenViewsOf, hasPoints, type Survey, stopsOf, surveyOf } from './survey.js';
import { DISTRUSTED_POINTS, noPointsWarning, spansOf, summarizeTracking, untrackable } from './tracking-summary.js';
import { isTrackable, keyframeIndices } from './tracking-video.js';
import { type Detections, type JoinOptions, type SurveyOptions, type Watched, watch } from './watch.js';
import { chooseMagnification, steadyDetections } from './zoomed.js';

export type { SurveyOptions };

/** A camera that has moved less than this (in scene depths and radians) adds nothing but repeated errors. */
const AT_REST = { shift: 0.003, turn: 0.005, seconds: 1 };
/** How many of the tracker's intervals from any given keyframe one of its own must be: to be kept, and to get detections. */
const APART = { keyframe: 0.6, extra: 2 };

const viewsIn = (scene: Scene, frames: Pick<ReadonlySet<number>, 'has'>): View[] =>
  scene.allViews().filter(({ frame }) => frames.has(frame));

function withoutFixed(detections: Detections, regions: readonly Box[], frames: FrameSource): Detections {
  const isFixed = liesOn(regions, frames);
  return new Map([...detections].map(([frame, seen]) => [frame, seen.filter((detection) => !isFixed(detection))]));
}

function objectsIn(
  scene: Scene,
  detections: Detections,
  { config, seed, isWanted }: JoinOptions,
): readonly MapObject[] {
  const slam = new ObjectSlam(scene.camera, config, seed);
  const traffic = new Traffic();
  for (const view of viewsIn(scene, detections)) {
    const { frame, time, worldFromCamera } = view;
    const wanted = (detections.get(frame) ?? []).filter(({ label }) => isWanted(label));
    const moving = traffic.movingIn(scene, view, wanted);
    slam.addKeyframe({
      time,
      worldFromCamera,
      detections: steadyDetections(
        scene,
        view,
        wanted.filter((detection) => !moving.includes(detection)),
      ),
    });
  }
  return slam.finish().objects;
}

/** Joins scenes by their objects. `partOf` tells which of them a view came from. */
function join(
  scenes: readonly Scene[],
  detections: Detections,
  options: JoinOptions,
): { left: Scene[]; partOf: Map<View, Scene> } {
  for (const scene of scenes) chooseMagnification(scene);
  const partOf = new Map(scenes.flatMap((scene) => scene.allViews().map((view) => [view, scene] as const)));
  const { config } = options;
  // The centres of boxes would depend on which side was seen.
  const byCentres = { ...options, config: { ...config, shapes: { ...config.shapes, enabled: false } } };
  return { left: joinByObjects(scenes, (scene) => objectsIn(scene, detections, byCentres)), partOf };
}

/** Maps a scene that could not be joined to the run's, in its own frame and unit. */
function mapApart(scene: Scene, detections: Detections, options: JoinOptions): SeparateMap {
  const trajectory = scene.allViews().map(({ time, worldFromCamera }) => ({ time, ...worldFromCamera }));
  return {
    trajectory: trajectory.map(({ time, translation, rotation }) => [time, ...translation, ...rotation]),
    objects: objectsIn(scene, detections, options),
  };
}

/** The views in which objects are worth mapping, and whether each follows a gap. Those that `isNeeded` names always are. */
function chooseStops(
  scene: Scene,
  views: readonly View[],
  partOf: ReadonlyMap<View, Scene>,
  isNeeded: (view: View) => boolean = () => false,
): Map<View, boolean> {
  const stops = new Map<View, boolean>();
  const depth = sceneDepthOf(scene.views);
  let last: View | undefined;
  for (const view of views) {
    const afterGap = last !== undefined && partOf.get(last) !== partOf.get(view);
    const atRest =
      last !== undefined &&
      view.time - last.time < AT_REST.seconds &&
      distance(last.centre, view.centre) < AT_REST.shift * depth &&
      so3.angleBetween(last.worldFromCamera.rotation, view.worldFromCamera.rotation) < AT_REST.turn;
    if (atRest && !afterGap && !isNeeded(view)) continue;
    stops.set(view, afterGap);
    last = view;
  }
  return stops;
}

/** The scene of a video that came without a path: tracked, joined across losses, and explained to the user. */
export async function surveyVideo(frames: FrameSource, options: SurveyOptions): Promise<Survey> {
  const { tracker } = options.config;
  const indices = keyframeIndices(frames.times, tracker);
  if (indices.length < 3) throw untrackable(frames, indices, 0);
  return surveyWatched(frames, indices, await watch(frames, indices, indices, options, false), options);
}

/** As `surveyVideo`, once tracking has ended. `indices` get a row in the trajectory, and those with detections may be stops. */
export function surveyWatched(
  frames: FrameSource,
  indices: readonly number[],
  { tracked, detections, fixedRegions }: Watched,
  options: JoinOptions,
): Survey {
  const scenes = tracked.scenes.filter((scene) => viewsIn(scene, detections).length > 1);
  if (scenes.length === 0) throw untrackable(frames, indices, tracked.features);

  const segments = spansOf(scenes, indices);
  const usable = withoutFixed(detections, fixedRegions, frames);
  const { left, partOf } = join(scenes, usable, options);
  // Of a later visit, the part that found the earlier one counts, however short.
  const [scene, ...apart] = left.sort(
    (a, b) =>
      Number(b.isAnchored) - Number(a.isAnchored) || viewsIn(b, detections).length - viewsIn(a, detections).length,
  );
  const rows = viewsIn(scene, new Set(indices));
  const stops = chooseStops(scene, viewsIn(scene, detections), partOf);
  const { messages, summary } = summarizeTracking(frames, tracked, { scene, segments, indices, hasGivenPoses: false });
  for (const message of messages) options.warn(message);
  const separateMaps = apart.map((other) => mapApart(other, usable, options));
  const poses = rows.map(({ time, worldFromCamera }) => ({ time, worldFromCamera }));
  const keyframes = rows.flatMap((view, pose) =>
    stops.has(view) ? { pose, frame: view.frame, afterGap: stops.get(view) } : [],
  );
  return { scene, odometry: { camera: scene.camera, poses, keyframes, fixedRegions, separateMaps, summary } };
}

/** The scene of a video that came with a path, in that path's frame. Where no points can be tracked, it is the path alone. */
export async function surveyAlong(frames: FrameSource, odometry: Odometry, options: SurveyOptions): Promise<Survey> {
  const { times } = frames;
  const { tracker } = options.config;
  const given = givenPosesOf(odometry, times);
  if (!isTrackable(frames)) return surveyOf(odometry, times);
  const givenTimes = given.map(({ time }) => time);
  const asked = new Set(given.flatMap(({ frame }) => (frame < 0 ? [] : frame)));
  const withOwn = (intervals: number): number[] => {
    const gapAt = (frame: number): number =>
      Math.abs(times[frame] - givenTimes[nearestIndex(givenTimes, times[frame])]);
    const own = keyframeIndices(times, tracker).filter(
      (frame) => gapAt(frame) * tracker.keyframesPerSecond >= intervals,
    );
    return [...asked, ...own].sort((a, b) => a - b);
  };
  const indices = withOwn(APART.keyframe);
  const calibrated = { ...options, camera: odometry.camera };
  const watched = await watch(frames, indices, withOwn(APART.extra), calibrated, true);
  return surveyWatchedAlong(frames, indices, watched, odometry, options);
}

/** As `surveyAlong`, once tracking has ended. `indices` are the keyframes that the tracker was asked for. */
export function surveyWatchedAlong(
  frames: FrameSource,
  indices: readonly number[],
  { tracked, detections, fixedRegions }: Watched,
  odometry: Odometry,
  options: JoinOptions,
): Survey {
  const { times } = frames;
  const given = givenPosesOf(odometry, times);
  const asked = new Set(given.flatMap(({ frame }) => (frame < 0 ? [] : frame)));
  const segments = spansOf(tracked.scenes, indices);
  const { scene, left } = joinByGiven(tracked.lens, tracked.scenes, given);
  if (!hasPoints(scene) || isLessCredible(scene, given)) {
    options.warn(hasPoints(scene) ? DISTRUSTED_POINTS : noPointsWarning(tracked.features));
    return surveyOf({ ...odometry, fixedRegions }, times);
  }
  scene.size = { width: frames.width, height: frames.height };
  const usable = withoutFixed(detections, fixedRegions, frames);
  const { left: joined, partOf } = join([scene, ...left], usable, options);
  const separateMaps = joined.slice(1).map((other) => mapApart(other, usable, options));
  const stops = chooseStops(scene, viewsIn(scene, detections), partOf, ({ frame }) => asked.has(frame));
  const afterGapAt = new Map([...stops].map(([{ frame }, afterGap]) => [frame, afterGap]));
  const keyframes = odometry.keyframes
    .filter(({ frame }) => frame === undefined || detections.has(frame))
    .map((source) => ({ ...source, afterGap: afterGapAt.get(source.frame ?? -1) }));
  const extras = [...afterGapAt].flatMap(([frame, afterGap]) => (asked.has(frame) ? [] : { frame, afterGap }));
  const path = { ...odometry, keyframes, extras, fixedRegions, separateMaps };
  new SceneProblem(scene, givenViewsOf(path, stopsOf({ odometry: path, scene }, times)), 1).solve(
    options.config.adjustment.iterations,
  );
  alignToGiven(scene, given);
  const { messages, summary } = summarizeTracking(frames, tracked, { scene, segments, indices, hasGivenPoses: true });
  for (const message of messages) options.warn(message);
  return { scene, odometry: { ...path, camera: scene.camera, summary } };
}
