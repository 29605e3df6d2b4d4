import type { Camera } from '../../geometry/camera.js';
import { distance } from '../../geometry/vector.js';
import type { Keyframe } from '../../scene/detection.js';
import type { MapPoint } from '../../scene/map-point.js';
import { Random } from '../../support/random.js';
import { assignOneToOne } from '../assignment.js';
import { DEGREE } from '../odometry-noise.js';
import type { SlamOptions } from '../options.js';
import type { DetectionFate, MapObject, SlamResult } from '../results.js';
import { momentsOf } from '../sightings/sighting.js';
import { ownersOf, type Survey } from './association.js';
import { believe } from './belief.js';
import { buildViews, type Outline, type View } from './outlines/views.js';
import { runSurvey } from './survey.js';
import { rangeOf, type Track } from './track.js';

/** What objects are shaped from, beside the result itself. All is in the result's frame. */
export interface ShapeEvidence {
  readonly camera: Camera;
  /** With every detection. Their poses are the given ones; the result has the final ones. */
  readonly keyframes: readonly Keyframe[];
  /** Empty where no points were tracked. */
  readonly points: readonly MapPoint[];
  readonly options: SlamOptions;
  readonly seed: number;
  /** By id: the path's part of each object's covariance. Without it, the whole is taken. */
  readonly pathCovariances?: ReadonlyMap<number, MapObject['covariance']>;
}

/** Up is given where its σ is under this. */
const UP_KNOWN = 4 * DEGREE;
const NO_UP =
  'Which way is up could not be told from the scene, so the map has no `up` and its boxes may lean. Show the floor or a table top, or walk round the objects.';
/** σ that the path adds to a position beyond its slow bends, as a share of the distance. */
const PATH_ERROR = 0.01;
const UNEXPLAINED: DetectionFate = { fate: 'rejected', reason: 'it fits no object that enough views support' };

function givenObjects({ objects, fates }: SlamResult, views: readonly View[]): Map<Outline, MapObject> {
  const byId = new Map<number | undefined, MapObject>(objects.map((object) => [object.id, object]));
  const given = new Map<Outline, MapObject>();
  for (const { index, outlines } of views) {
    for (const outline of outlines) {
      const object = outline.detections.map((detection) => byId.get(fates[index][detection].objectId)).find(Boolean);
      if (object) given.set(outline, object);
    }
  }
  return given;
}

/** For each track, the object of GAPSLAM with which it shares the most detections. */
function namesakes({ tracks, given }: Survey): Map<Track, MapObject> {
  const pairings = tracks.flatMap((track) => {
    const objects = track.outlines.flatMap((outline) => given.get(outline) ?? []);
    return [...new Set(objects)].map((right) => ({
      left: track,
      right,
      cost: -objects.filter((object) => object === right).length,
    }));
  });
  return new Map(assignOneToOne(pairings).map(({ left, right }) => [left, right]));
}

/** What the path's error adds to GAPSLAM's own estimate of the object, or for a new object, to one nearby. */
function pathCovarianceOf(
  track: Track,
  anchors: readonly MapObject[],
  { pathCovariances }: ShapeEvidence,
): MapObject['covariance'] {
  const gapTo = ({ position }: MapObject): number => distance(position, track.solid.centre);
  const nearest =
    track.origin ?? anchors.reduce<MapObject | undefined>((a, b) => (a && gapTo(a) < gapTo(b) ? a : b), undefined);
  const bends = nearest && (pathCovariances?.get(nearest.id) ?? nearest.covariance);
  const variance = (PATH_ERROR * rangeOf(track)) ** 2;
  return [0, 1, 2].map((i) => [0, 1, 2].map((j) => (bends?.[i][j] ?? 0) + (i === j ? variance : 0)));
}

function updatedFates(
  result: SlamResult,
  { keyframes }: ShapeEvidence,
  survey: Survey,
  ids: ReadonlyMap<Track, number>,
): DetectionFate[][] {
  const owners = ownersOf(survey.tracks);
  return survey.views.map(({ index, outlines }) => {
    const before = result.fates[index];
    const fates = before.map(
      (fate): DetectionFate => (fate.objectId === undefined ? fate : { ...UNEXPLAINED, centre: fate.centre }),
    );
    for (const outline of outlines) {
      const objectId = ids.get(owners.get(outline) as Track);
      if (objectId === undefined) {
        // That the border cuts it, say, no longer explains why it is not in the map.
        const [first] = outline.detections;
        fates[first] = { ...UNEXPLAINED, centre: before[first].centre };
        continue;
      }
      const kept = outline.detections.find((detection) => before[detection].objectId === objectId);
      const chosen = kept ?? outline.detections[0];
      for (const detection of outline.detections) {
        const centre = before[detection].centre ?? momentsOf(keyframes[index].detections[detection])?.centre;
        const repeat = `it repeats the ${keyframes[index].detections[chosen].label}, and only votes on the label`;
        if (detection === kept) fates[detection] = before[detection];
        else if (detection === chosen)
          fates[detection] = { fate: 'matched', reason: "it fits this object's box", objectId, centre };
        else fates[detection] = { fate: 'rejected', reason: repeat, centre };
      }
    }
    return fates;
  });
}

/** Completes the object map on a finished path. It never changes a pose. */
export function shapeObjects(result: SlamResult, evidence: ShapeEvidence): SlamResult {
  const { camera, keyframes, points, options, seed } = evidence;
  if (keyframes.length === 0) return result;
  const start = performance.now();
  const views = buildViews(camera, keyframes, result.poses, points, options.detections.minScore);
  const { sceneDepth } = result.calibration;
  const survey: Survey = {
    views,
    tracks: [],
    setting: { up: [0, 0, 1], usualRange: typeof sceneDepth === 'number' ? sceneDepth : 1 },
    given: givenObjects(result, views),
    mixesLabels: options.association.voteLabels,
  };
  const random = new Random(seed, 3);
  const { up, sigma } = runSurvey(survey, options.refinement.minObservations, random);

  const known = namesakes(survey);
  const anchors = result.objects.filter(({ gaussian, flags }) => gaussian && !flags?.length);
  const used = [...result.objects, ...result.history.flatMap(({ beliefs }) => beliefs)];
  let nextId = used.reduce((most, { id }) => Math.max(most, id + 1), 0);
  const tracks = survey.tracks.toSorted((a, b) => a.outlines[0].view.index - b.outlines[0].view.index);
  const objects = tracks.map((track): MapObject => {
    const { id = nextId++, extent, flags = [] } = known.get(track) ?? {};
    const { votes, outlines } = track;
    const belief = believe(
      track,
      survey.setting,
      pathCovarianceOf(track, anchors, evidence),
      options.inference.gaussianBelow,
      random,
    );
    return {
      id,
      label: votes.winner,
      observations: outlines.length,
      labels: votes.shares(),
      flags,
      ...belief,
      ...(extent && { extent }),
    };
  });
  const ids = new Map(tracks.map((track, index) => [track, objects[index].id]));
  // That has its own warning, with the same cure.
  const lacksParallax = result.warnings.length > 0 && objects.length > 0 && objects.every(({ gaussian }) => !gaussian);
  return {
    ...result,
    objects: objects.sort((a, b) => a.id - b.id),
    fates: updatedFates(result, evidence, survey, ids),
    ...(sigma < UP_KNOWN && { up }),
    warnings: sigma < UP_KNOWN || lacksParallax ? result.warnings : [...result.warnings, NO_UP],
    timingsMs: { ...result.timingsMs, refine: result.timingsMs.refine + performance.now() - start },
  };
}
