// Finding one visit in another by how their objects stand.
import { fitSimilarity } from '../../geometry/fit-similarity.js';
import type { Pose3 } from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import { add, centroid, distance, dot, scale, type Vec3 } from '../../geometry/vector.js';
import { median, rootMeanSquare } from '../../support/statistics.js';
import { transformObject } from '../beliefs.js';
import { type Constellation, matchConstellations } from '../loops/segments-match.js';
import { DEGREE } from '../odometry-noise.js';
import type { MapObject } from '../results.js';
import type { Comparison } from './compare.js';
import { costOfStaying, pairUp } from './pairing.js';
import { type Look, type Visit, witnessOf } from './visit.js';

export interface Arrangement extends Constellation {
  readonly objects: readonly MapObject[];
  /** Where it is known, and not just taken from how the camera was held. */
  readonly up?: Vec3;
}

/** Gravity in the frame of a camera that is held upright and looks 30° down. */
const DOWN: Vec3 = [0, 0.87, 0.5];
const MIN_OBSERVATIONS = 3;
/** Two estimates of up differ by less. */
const MOST_TILT = 15 * DEGREE;
/** In one place, at least so many objects have stayed, and this share of those that could be checked. */
const STAYED = { objects: 3, share: 0.55, ifUnrecognised: 0.82 };
/** Features are recognised from a viewpoint this near to an earlier one: a share of the depth, and an angle. */
const RETRACED = { shift: 0.3, turn: 20 * DEGREE, share: 0.25 };
const ENOUGH_POINTS = 30;
/** How often the surest object counts in a fit, against once for the least sure. */
const MOST_WEIGHT = 20;

export function arrangementOf(objects: readonly MapObject[], poses: readonly Pose3[], up?: Vec3): Arrangement {
  // Without a box, the centre of a large object depends on where it is seen from. One that may have moved
  // does no harm, as the match is robust, and it may be the fourth that a small map needs.
  const isDependable = ({ gaussian, observations, flags = [], box, status }: MapObject): boolean =>
    gaussian &&
    observations >= MIN_OBSERVATIONS &&
    status !== 'missing' &&
    flags.every((flag) => flag === 'moved' || (box && flag === 'large'));
  return {
    objects: objects.filter(isDependable).sort((a, b) => b.observations - a.observations),
    down: up ? scale(up, -1) : centroid(poses.map(({ rotation }) => so3.apply(rotation, DOWN))),
    up,
  };
}

/** Fits again to all that the guess pairs up, each by how well it is known, and to up. */
function refit(source: Arrangement, target: Arrangement, guess: sim3.Similarity): sim3.Similarity {
  const moved = source.objects.map((object) => transformObject(guess, object));
  const [from, to] = [moved, target.objects].map((objects) => [...witnessOf({ objects, looks: [] }).things.values()]);
  const pairs = pairUp(from, to, (a, b) => costOfStaying(a, b, 0)).map(({ left, right }) => [
    left.object,
    right.object,
  ]);
  if (pairs.length < STAYED.objects) return guess;
  const variances = pairs.map((pair) =>
    pair.reduce((total, { covariance: c }) => total + c[0][0] + c[1][1] + c[2][2], 0),
  );
  const least = Math.min(...variances);
  const weighted = pairs.flatMap((pair, index) =>
    new Array<MapObject[]>(Math.ceil((MOST_WEIGHT * least) / variances[index]) || 1).fill(pair),
  );
  const [sources, targets] = [0, 1].map((side) => weighted.map((pair) => pair[side].position));
  const fit = fitSimilarity(sources, targets);
  if (!source.up || !target.up) return sim3.compose(fit, guess);
  // Each object is fitted as a pole, as tall as the group is wide, so that a narrow group cannot tip the frame over.
  const middle = centroid(targets);
  const height = rootMeanSquare(targets.map((position) => distance(position, middle)));
  const poles = (positions: readonly Vec3[], up: Vec3, length: number): Vec3[] =>
    positions.flatMap((position) => [-length, length].map((along) => add(position, scale(up, along))));
  const sourceUp = so3.apply(guess.rotation, source.up);
  return sim3.compose(
    fitSimilarity(poles(sources, sourceUp, height / fit.scale), poles(targets, target.up, height)),
    guess,
  );
}

/** `targetFromSource`, or undefined if no one way fits. */
export function locateByObjects(source: Arrangement, target: Arrangement): sim3.Similarity | undefined {
  const guess = matchConstellations(source, target);
  if (!guess) return undefined;
  if (source.up && target.up && dot(so3.apply(guess.rotation, source.up), target.up) < Math.cos(MOST_TILT))
    return undefined;
  return refit(source, target, refit(source, target, guess));
}

/** Whether a good part of a visit repeats views of the earlier one, with points in both. */
function retraces(earlier: Visit, later: Visit): boolean {
  const hasPoints = ({ landmarks }: Look): boolean => landmarks.length >= ENOUGH_POINTS;
  const known = earlier.looks.filter(hasPoints);
  const repeats = later.looks.filter(hasPoints).filter(({ worldFromCamera: { translation, rotation }, landmarks }) => {
    const depth = median(landmarks.map(({ position }) => distance(position, translation)));
    return known.some(
      ({ worldFromCamera: other }) =>
        distance(other.translation, translation) < RETRACED.shift * depth &&
        so3.angleBetween(other.rotation, rotation) < RETRACED.turn,
    );
  });
  return repeats.length > RETRACED.share * later.looks.length;
}

/**
 * A few objects may stand alike by chance. In another place, most of the others then seem to have changed. Where the
 * features should have been recognised and were not, nearly all objects must have stayed.
 */
export function isSamePlace({ objects, stayed }: Comparison, earlier: Visit, later: Visit): boolean {
  const changed = objects.filter(({ change }) => change?.before && change.after).length;
  const share = retraces(earlier, later) ? STAYED.ifUnrecognised : STAYED.share;
  return stayed >= STAYED.objects && stayed >= share * (stayed + changed);
}
