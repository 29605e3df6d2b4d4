import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import { centroid, cross, distance, dot, norm, subtract, type Vec3 } from '../../geometry/vector.js';
import { mean, rootMeanSquare } from '../../support/statistics.js';
import type { MapObject } from '../results.js';
import {
  type Alignment,
  alignConstellations,
  fitPairs,
  roomAmong,
  type Star,
  type StarPair,
} from './constellations.js';

/** The objects of one segment, in its own frame. */
export interface Constellation {
  /** The most dependable first. */
  readonly objects: readonly Pick<MapObject, 'label' | 'labels' | 'position' | 'extent'>[];
  /** Roughly where gravity points. It tells a triangle of objects from the same triangle seen from below. */
  readonly down: Vec3;
}

type Thing = Constellation['objects'][number];
type NamedStar = Star & { readonly thing: Thing };

/** Three stars, with the lengths of their sides as shares of the longest. */
interface Triangle {
  readonly corners: readonly NamedStar[];
  readonly sides: readonly number[];
}

/** The search grows with the fourth power of the number of like objects. */
const MOST_OBJECTS = 60;
/** A source's triangles are made with this many nearest stars. A target has more, as it may hold objects between. */
const NEAREST = { source: 4, target: 8 };
/** σ of a position, as shares of the distance to its neighbours and of its radius. */
const POSITION_NOISE = { spacing: 0.03, radius: 0.1 };
/** How far the sides of two triangles may differ, as a share of the longest. */
const SIDE_TOLERANCE = 0.12;
/** The least height of a triangle over its longest side. A flatter one leaves the turn about that side open. */
const LEAST_HEIGHT = 0.12;
/** A second reading with this share of the best one's gain leaves the matter open. */
const RIVAL_SHARE = 0.7;
/** A fit within this share of its objects' spread is so rare by chance that it counts as one object more. */
const TIGHT = 0.02;
/** Refitting can change the order of the readings, so a few are compared. */
const READINGS = 6;

const mayBeSame = (a: Thing, b: Thing): boolean =>
  a.label === b.label || Boolean(a.labels?.[b.label] || b.labels?.[a.label]);

/** The objects that the other segment may have too. */
function starsOf({ objects }: Constellation, other: Constellation): NamedStar[] {
  const things = objects.filter((thing) => other.objects.some((twin) => mayBeSame(thing, twin))).slice(0, MOST_OBJECTS);
  return things.map((thing) => {
    const { position, extent } = thing;
    const distances = things.map((neighbour) => distance(position, neighbour.position)).sort((a, b) => a - b);
    const near = distances.slice(1, 1 + NEAREST.source);
    const radius = extent?.semiAxes[0];
    const alike = things.filter((neighbour) => mayBeSame(thing, neighbour)).length / things.length;
    const sigma = Math.hypot(POSITION_NOISE.spacing * mean(near), POSITION_NOISE.radius * (radius ?? 0));
    return { thing, position, radius, sigma, room: roomAmong(near, alike) };
  });
}

/** The well-shaped triangles of each star with two of its nearest, in both senses. */
function trianglesOf(stars: readonly NamedStar[], nearest: number): Triangle[] {
  return stars.flatMap((a) => {
    const away = ({ position }: Star): number => distance(a.position, position);
    const near = stars.toSorted((p, q) => away(p) - away(q)).slice(1, 1 + nearest);
    return near.flatMap((b) =>
      near.flatMap((c) => {
        const sides = [away(b), away(c), distance(b.position, c.position)];
        const longest = Math.max(...sides);
        const height = norm(cross(subtract(b.position, a.position), subtract(c.position, a.position))) / longest ** 2;
        return height > LEAST_HEIGHT ? [{ corners: [a, b, c], sides: sides.map((side) => side / longest) }] : [];
      }),
    );
  });
}

function* likeTriangles(sources: readonly NamedStar[], targets: readonly NamedStar[]): Generator<StarPair[]> {
  const wanted = trianglesOf(targets, NEAREST.target);
  for (const { corners, sides } of trianglesOf(sources, NEAREST.source)) {
    if (sides[0] > sides[1]) continue;
    for (const other of wanted) {
      const alike = (side: number, k: number): boolean =>
        Math.abs(side - other.sides[k]) < SIDE_TOLERANCE && mayBeSame(corners[k].thing, other.corners[k].thing);
      if (sides.every(alike)) yield corners.map((source, k) => ({ source, target: other.corners[k] }));
    }
  }
}

function isTight({ pairs, targetFromSource }: Alignment): boolean {
  const middle = centroid(pairs.map(({ target }) => target.position));
  const spread = rootMeanSquare(pairs.map(({ target }) => distance(target.position, middle)));
  const misses = pairs.map(({ source, target }) =>
    distance(sim3.apply(targetFromSource, source.position), target.position),
  );
  return rootMeanSquare(misses) < TIGHT * spread;
}

/**
 * `targetFromSource` from at least three objects in common, with no guess of it. Undefined if there is none, or if
 * a different one explains nearly as much, as with a symmetrical arrangement.
 */
export function matchConstellations(source: Constellation, target: Constellation): sim3.Similarity | undefined {
  const [sources, targets] = [starsOf(source, target), starsOf(target, source)];
  const candidates = sources.flatMap((from) =>
    targets.flatMap((to) => (mayBeSame(from.thing, to.thing) ? [{ source: from, target: to }] : [])),
  );
  const isUpright = ({ rotation }: sim3.Similarity): boolean => dot(so3.apply(rotation, source.down), target.down) > 0;
  const guesses = Array.from(likeTriangles(sources, targets), fitPairs).filter(isUpright);
  const [best, rival] = alignConstellations(candidates, guesses, READINGS);
  // Among many objects, some triangles are alike by chance. Three objects suffice among five candidates, and ten among 400.
  const needed = Math.min(Math.log2(1.5 * candidates.length), Math.max(4, sources.length, targets.length));
  if (!best || best.pairs.length + Number(isTight(best)) < needed) return undefined;
  return rival && rival.gain > RIVAL_SHARE * best.gain ? undefined : fitPairs(best.pairs);
}
