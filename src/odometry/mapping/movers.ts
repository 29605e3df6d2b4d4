import { dot, norm, subtract } from '../../geometry/vector.js';
import { type ScenePoint, unlink, type View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { inverseDepth } from '../../scene/visibility.js';
import { median } from '../../support/statistics.js';
import { trustIn } from '../estimators/review.js';
import type { Track } from '../features/tracks.js';

/** A point has shown that it stands still after so many keyframes with at least this trust. */
const PROOF = { sightings: 4, trust: 0.5 };
/**
 * A point may be keeping pace with the camera if its nearness is surely under this share of the scene's, after the
 * camera has gone `travel` scene depths within the angle of this cosine from its axis.
 */
const PACE = { nearness: 0.25, travel: 0.15, cosine: 0.8, keyframes: 50 };
/** Pixels: a neighbour's vote fades with the fourth power of its distance beyond this. */
const NEIGHBOURLY = 12;
/** With fewer trusted points than this, and than this share of all, the suspects are all that there is to go by. */
const SCARCE = { points: 40, share: 0.5 };

/** A feature that was followed into a keyframe, and whether it seems to move. */
interface Witness extends Pick<Track, 'x' | 'y'> {
  readonly moves: boolean;
}

/**
 * Keeps what moves against the scene from having a say in the path. A robust kernel cannot, since a lorry may carry most
 * of the features, and all of them agree. So a point is a suspect, with a `trust` of 0, while it is new among points that
 * move or on a vehicle, or while it keeps pace with the camera. Suspects are followed and fitted to the path that the
 * others give. One that proves to stand still is trusted, and the rest leave the scene when their tracks end.
 *
 * @example
 * const movers = new Movers(lens);
 * movers.review(view, followed, agreeing, mapper.addKeyframe(view, picture, agreeing), isOnVehicle);
 * movers.clear();
 */
export class Movers {
  readonly #lens: Lens;
  #suspects: ScenePoint[] = [];
  /** The median nearness in each of the latest keyframes, times its `scale`. */
  #nearnesses: number[] = [];

  constructor(lens: Lens) {
    this.#lens = lens;
  }

  /** Of the tracks `followed` into the keyframe `view`, those `agreeing` fitted its pose. `tracks` go on from it. */
  review(
    view: View,
    followed: readonly Track[],
    agreeing: readonly Track[],
    tracks: readonly Track[],
    isOnVehicle?: (x: number, y: number) => boolean,
  ): void {
    const keepsPace = paceTest(view, this.#sceneNearness(view, tracks));
    const pacing = new Set(tracks.map(({ point }) => point).filter(keepsPace));
    const agreed = new Set(agreeing);
    const witnesses = followed.map((track): Witness => {
      const { x, y, point } = track;
      const hasFailed = !agreed.has(track) || point.misses === Number.POSITIVE_INFINITY;
      return { x, y, moves: hasFailed || pacing.has(point) };
    });
    const isSuspect = ({ x, y, point }: Track): boolean => {
      if (point.isAnchor) return false;
      if (pacing.has(point)) return true;
      if (isOnVehicle?.(x, y)) return !(point.triangulated && this.#fits(point));
      const isProven = point.trust === 0 ? this.#fits(point) : point.observations.length >= PROOF.sightings;
      return !isProven && isAmongMovers(witnesses, x, y);
    };
    const suspects = tracks.filter(isSuspect).map(({ point }) => point);
    const isScarce = tracks.length - suspects.length < Math.min(SCARCE.points, SCARCE.share * tracks.length);
    for (const { point } of tracks) if (point.trust === 0) point.trust = trustIn(this.#lens, point);
    this.#dropSuspects();
    this.#suspects = isScarce ? [] : suspects;
    for (const point of this.#suspects) point.trust = 0;
  }

  /** Takes the suspects out of the scene. */
  clear(): void {
    this.#dropSuspects();
    this.#nearnesses = [];
  }

  /** Over some seconds, since a wall or a lorry that passes close by does not make the houses distant. */
  #sceneNearness(view: View, tracks: readonly Track[]): number {
    const known = tracks.flatMap(({ point }) => (point.triangulated ? inverseDepth({ view, point }) : []));
    if (known.length > 0)
      this.#nearnesses = [...this.#nearnesses.slice(1 - PACE.keyframes), median(known) * view.scale];
    return median(this.#nearnesses) / view.scale;
  }

  #dropSuspects(): void {
    for (const point of this.#suspects) {
      if (point.trust === 0) for (const observation of [...point.observations]) unlink(observation);
    }
    this.#suspects = [];
  }

  #fits(point: ScenePoint): boolean {
    return point.observations.length >= PROOF.sightings && trustIn(this.#lens, point) > PROOF.trust;
  }
}

/** A car that is followed looks just like the horizon, until it turns. Neither is missed where there are nearer points. */
function paceTest(view: View, nearness: number): (point: ScenePoint) => boolean {
  const axis = [view.packed[2], view.packed[5], view.packed[8]] as const;
  return (point) => {
    if (!(point.nearness + 2 * point.nearnessDeviation < PACE.nearness * nearness)) return false;
    const travel = subtract(view.centre, point.observations[0].view.centre);
    return (
      norm(travel) * nearness > PACE.travel &&
      Math.abs(dot(travel, axis)) > PACE.cosine * norm(travel) &&
      inverseDepth({ view, point }) < PACE.nearness * nearness
    );
  };
}

function isAmongMovers(witnesses: readonly Witness[], x: number, y: number): boolean {
  let votes = 0;
  for (const witness of witnesses) {
    const spread = (witness.x - x) ** 2 + (witness.y - y) ** 2 + NEIGHBOURLY ** 2;
    votes += (witness.moves ? 1 : -1) / (spread * spread);
  }
  return votes > 0;
}
