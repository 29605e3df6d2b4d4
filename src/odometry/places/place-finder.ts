import * as se3 from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { distance } from '../../geometry/vector.js';
import type { View } from '../../scene/elements.js';
import { inverseDepth, typicalNearness } from '../../scene/visibility.js';
import { clamp, median } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { type Aspect, UPRIGHT } from '../features/descriptors.js';
import { PlaceIndex } from './place-index.js';
import type { Candidate, PlaceQuery } from './places.js';

const ZOOMS = [1, 1.45, 1 / 1.45, 2.1, 1 / 2.1];
const ROLLS = Array.from({ length: 11 }, (_, step) => ((step + 1) * Math.PI) / 6);
/** Cameras are mostly held upright, so the other distances are tried far more often than each roll. */
const LIKELY = ZOOMS.slice(1).map((zoom): Aspect => ({ roll: 0, zoom }));
const UNLIKELY = ZOOMS.flatMap((zoom) => ROLLS.map((roll): Aspect => ({ roll, zoom })));
/** A keyframe that scores less is not worth matching. */
const MIN_SCORE = 2.5;

/** Proposes keyframes at which a frame may have been taken. Each search goes on to aspects that the last did not try. */
export class PlaceFinder {
  readonly index = new PlaceIndex();
  #likely = 0;
  #unlikely = 0;

  /** The wanted keyframe that looks most like the frame: upright, or in one of `effort` other aspects. */
  mostAlike(query: PlaceQuery, isWanted: (view: View) => boolean, effort: number): Candidate | undefined {
    const likely = Math.min(LIKELY.length, Math.ceil(effort / 3));
    const aspects = Array.from({ length: effort }, (_, turn) =>
      turn < likely ? LIKELY[this.#likely++ % LIKELY.length] : UNLIKELY[this.#unlikely++ % UNLIKELY.length],
    );
    let best: Candidate | undefined;
    let highest = MIN_SCORE;
    for (const aspect of [UPRIGHT, ...aspects]) {
      const found = this.index.search(query.describeAs(aspect), isWanted);
      if (!found || found.score <= highest) continue;
      best = { view: found.view, aspect };
      highest = found.score;
    }
    return best;
  }
}

/** One keyframe as an upright camera would show it, with the same lens first. */
export const atAnyZoom = (view: View): Candidate[] => [UPRIGHT, ...LIKELY].map((aspect) => ({ view, aspect }));

/** The views, by how nearly they stand and face as `view` does, whatever their roll: in scene depths plus radians, up to `limit`. */
export function nearestViews(views: readonly View[], view: View, limit = Number.POSITIVE_INFINITY): View[] {
  const nearness = typicalNearness(view);
  const axisOf = ({ packed }: View): [number, number, number] => [packed[2], packed[5], packed[8]];
  return views
    .map((other) => ({
      other,
      cost: distance(other.centre, view.centre) * nearness + distance(axisOf(other), axisOf(view)),
    }))
    .filter(({ cost }) => cost <= limit)
    .sort((a, b) => a.cost - b.cost)
    .map(({ other }) => other);
}

/** The keyframe `there` as it should look from `here`, by their poses. */
export function asSeenFrom(here: View, there: View): Candidate {
  const turn = so3.toMatrix(se3.between(here.worldFromCamera, there.worldFromCamera).rotation);
  const zooms = thin([...there.observations], 30).map(
    ({ point }) => inverseDepth({ view: here, point }) / inverseDepth({ view: there, point }),
  );
  const zoom = ((median(zooms.filter((ratio) => ratio > 0)) || 1) * here.magnification) / there.magnification;
  return {
    view: there,
    aspect: { roll: Math.atan2(turn[3] - turn[1], turn[0] + turn[4]), zoom: clamp(zoom, 0.4, 2.5) },
  };
}
