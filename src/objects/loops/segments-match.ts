import { fitSimilarity } from '../../geometry/fit-similarity.js';
import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import { cross, distance, dot, norm, subtract, type Vec3 } from '../../geometry/vector.js';
import type { MapObject } from '../results.js';

/** The objects of one segment, in its own frame. */
export interface Constellation {
  readonly objects: readonly Pick<MapObject, 'label' | 'labels' | 'position' | 'extent'>[];
  /** Roughly where gravity points. It tells a triangle of objects from the same triangle seen from below. */
  readonly down: Vec3;
}

type Pair = readonly [Constellation['objects'][number], Constellation['objects'][number]];

/** How far apart two positions of one object may be, as a share of the longest side of the triangle that was fitted. */
const TOLERANCE = 0.08;
/** The least height of a triangle over its longest side. A flatter one leaves the turn about that side open. */
const MIN_HEIGHT = 0.12;
const MAX_SIZE_RATIO = 1.8;
const MAX_PAIRS = 120;

const mayBeSame = ([a, b]: Pair): boolean => a.label === b.label || Boolean(a.labels?.[b.label] || b.labels?.[a.label]);

/**
 * `targetFromSource` from at least three objects in common, trying every triple. Undefined if there is none, or if
 * a different solution explains as many objects, as with a symmetrical arrangement.
 */
export function matchConstellations(source: Constellation, target: Constellation): sim3.Similarity | undefined {
  const pairs = source.objects
    .flatMap((from) => target.objects.map((to): Pair => [from, to]))
    .filter(mayBeSame)
    .slice(0, MAX_PAIRS);
  let best: Pair[] = [];
  let rivalled = false;
  for (const triple of triples(pairs)) {
    const side = longestSide(triple);
    const fit = side === undefined ? undefined : fitPairs(triple);
    if (!fit || !side || dot(so3.apply(fit.rotation, source.down), target.down) < 0) continue;
    const agreeing = agreeingPairs(pairs, fit, TOLERANCE * side);
    if (agreeing.length > best.length) [best, rivalled] = [agreeing, false];
    else if (agreeing.length === best.length && agreeing.filter((pair) => best.includes(pair)).length < 3)
      rivalled = true;
  }
  // Among many objects, some triangles are alike by chance.
  const needed = Math.max(3, Math.ceil(Math.log2(pairs.length)));
  return best.length >= needed && !rivalled ? fitPairs(best) : undefined;
}

function* triples(pairs: readonly Pair[]): Generator<Pair[]> {
  for (let first = 0; first < pairs.length; first++) {
    for (let second = 0; second < first; second++) {
      for (let third = 0; third < second; third++) yield [pairs[first], pairs[second], pairs[third]];
    }
  }
}

/** Of the target's triangle, if it is well shaped and similar to the source's. */
function longestSide(triple: readonly Pair[]): number | undefined {
  const [from, to] = [0, 1].map((end) =>
    triple.map((pair, index) => distance(pair[end].position, triple[(index + 1) % 3][end].position)),
  );
  const side = Math.max(...to);
  const factor = side / Math.max(...from);
  if (!from.every((length, index) => Math.abs(length * factor - to[index]) < 2 * TOLERANCE * side)) return undefined;
  const [a, b, c] = triple.map((pair) => pair[1].position);
  return norm(cross(subtract(b, a), subtract(c, a))) > MIN_HEIGHT * side * side ? side : undefined;
}

function fitPairs(pairs: readonly Pair[]): sim3.Similarity {
  const [from, to] = [0, 1].map((end) => pairs.map((pair) => pair[end].position));
  return fitSimilarity(from, to);
}

/** One to one, nearest first. */
function agreeingPairs(pairs: readonly Pair[], fit: sim3.Similarity, tolerance: number): Pair[] {
  const gap = ([from, to]: Pair): number => distance(sim3.apply(fit, from.position), to.position);
  const sizesAgree = ([from, to]: Pair): boolean =>
    !from.extent ||
    !to.extent ||
    Math.abs(Math.log((fit.scale * from.extent.semiAxes[0]) / to.extent.semiAxes[0])) < Math.log(MAX_SIZE_RATIO);
  const near = pairs.filter((pair) => gap(pair) < tolerance && sizesAgree(pair)).sort((a, b) => gap(a) - gap(b));
  const chosen: Pair[] = [];
  for (const pair of near) if (chosen.every(([from, to]) => from !== pair[0] && to !== pair[1])) chosen.push(pair);
  return chosen;
}
