import { dot, norm, subtract, type Vec3 } from '../../geometry/vector.js';
import { type ScenePoint, unlink, type View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { inverseDepth } from '../../scene/visibility.js';
import { median } from '../../support/statistics.js';
import { trustIn } from '../estimators/review.js';
import type { Track } from '../features/tracks.js';

/** A point has shown that it stands still after so many keyframes with at least this trust. */
const PROOF = { sightings: 4, trust: 0.5 };
/**
 * A point may be keeping pace with the camera if its nearness is surely under this share of the scene's in the last
 * `keyframes`, after the camera has gone `travel` scene depths.
 */
const PACE = { nearness: 0.25, travel: 0.15, keyframes: 50 };
/** The cosine of the widest angle between the camera's axis and its course at which it looks along a road. */
const ALONG = 0.8;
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
  readonly #onVehicles = new WeakSet<ScenePoint>();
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
    const present = new Set(tracks.map(({ point }) => point));
    const pacing = new Set([...present].filter(keepsPace));
    const agreed = new Set(agreeing);
    const witnesses = followed.flatMap((track): Witness[] => {
      const { x, y, point } = track;
      if (!agreed.has(track) || point.misses === Number.POSITIVE_INFINITY) return [{ x, y, moves: true }];
      const isUnproven = point.trust === 0 && !point.triangulated && !this.#fits(point);
      return present.has(point) ? [{ x, y, moves: isUnproven || pacing.has(point) }] : [];
    });
    for (const { x, y, point } of tracks) if (isOnVehicle?.(x, y)) this.#onVehicles.add(point);
    const isSuspect = ({ x, y, point }: Track): boolean => {
      if (point.isAnchor) return false;
      if (pacing.has(point)) return true;
      // What drives along our own line fits as well as if it stood, for as long as both keep their speed.
      if (this.#onVehicles.has(point)) return !this.#seemsParked(point) || hasGoneAlong(view, point);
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

  /** One on a vehicle stays if it has fitted to the end a path in which it had no say. */
  #dropSuspects(): void {
    for (const point of this.#suspects.filter(({ trust }) => trust === 0)) {
      const stays = this.#onVehicles.has(point) && point.misses < Number.POSITIVE_INFINITY && this.#seemsParked(point);
      if (stays) point.trust = trustIn(this.#lens, point);
      else for (const observation of [...point.observations]) unlink(observation);
    }
    this.#suspects = [];
  }

  #seemsParked(point: ScenePoint): boolean {
    return point.triangulated && this.#fits(point);
  }

  #fits(point: ScenePoint): boolean {
    return point.observations.length >= PROOF.sightings && trustIn(this.#lens, point) > PROOF.trust;
  }
}

/** The matches that may choose a pose, if there are enough. A new point fits almost any, and may be on a lorry. */
export function establishedAmong<Match extends Pick<Track, 'point'>>(matches: readonly Match[]): readonly Match[] {
  const established = matches.filter(({ point }) => point.trust > 0 && point.triangulated);
  return established.length >= SCARCE.points ? established : matches;
}

const travelSince = (view: View, { observations }: ScenePoint): Vec3 =>
  subtract(view.centre, observations[0].view.centre);

/** Whether the camera has moved along its axis since it first saw the point. */
function hasGoneAlong(view: View, point: ScenePoint): boolean {
  const travel = travelSince(view, point);
  return Math.abs(dot(travel, [view.packed[2], view.packed[5], view.packed[8]])) > ALONG * norm(travel);
}

/** A car that is followed looks just like the horizon, until it turns. Neither is missed where there are nearer points. */
function paceTest(view: View, nearness: number): (point: ScenePoint) => boolean {
  return (point) =>
    point.nearness + 2 * point.nearnessDeviation < PACE.nearness * nearness &&
    norm(travelSince(view, point)) * nearness > PACE.travel &&
    hasGoneAlong(view, point) &&
    inverseDepth({ view, point }) < PACE.nearness * nearness;
}

function isAmongMovers(witnesses: readonly Witness[], x: number, y: number): boolean {
  let votes = 0;
  for (const witness of witnesses) {
    const spread = (witness.x - x) ** 2 + (witness.y - y) ** 2 + NEIGHBOURLY ** 2;
    votes += (witness.moves ? 1 : -1) / (spread * spread);
  }
  return votes > 0;
}
