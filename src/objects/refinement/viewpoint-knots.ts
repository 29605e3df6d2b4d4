import { distance, type Vec3 } from '../../geometry/vector.js';

export interface Knot {
  readonly direction: Vec3;
  /** The nearest earlier knot, and the correlation of the two. */
  readonly neighbour?: { readonly index: number; readonly correlation: number };
}

export interface ViewpointKnots {
  readonly knots: readonly Knot[];
  /** By view: the knots between which it lies, and their weights. */
  readonly blends: readonly { readonly indices: number[]; readonly weights: number[] }[];
}

function nearestTwo(knots: readonly Knot[], direction: Vec3): { index: number; gap: number }[] {
  const nearest: { index: number; gap: number }[] = [];
  knots.forEach((knot, index) => {
    const gap = distance(knot.direction, direction);
    if (nearest.length === 0 || gap < nearest[0].gap) nearest.unshift({ index, gap });
    else if (nearest.length === 1 || gap < nearest[1].gap) nearest[1] = { index, gap };
    nearest.length = Math.min(2, nearest.length);
  });
  return nearest;
}

/**
 * Discretises an Ornstein-Uhlenbeck process over the unit directions from which an object was seen. A camera that
 * comes back to a viewpoint meets the same knots, and so the same offset. Knots lie `spacing` radians apart, over
 * which the correlation falls to 1/e.
 */
export function placeKnots(views: readonly Vec3[], spacing: number): ViewpointKnots {
  const knots: Knot[] = [{ direction: views[0] }];
  views.forEach((direction, view) => {
    const [{ index, gap }] = nearestTwo(knots, direction);
    // The last view gets a knot sooner, so that the end of the arc is interpolated too.
    if (gap <= (view === views.length - 1 ? spacing / 4 : spacing)) return;
    knots.push({ direction, neighbour: { index, correlation: Math.exp(-gap / spacing) } });
  });
  const blends = views.map((direction) => {
    const [first, second] = nearestTwo(knots, direction);
    if (!second || second.gap > 2 * spacing) return { indices: [first.index], weights: [1] };
    const total = first.gap + second.gap;
    return { indices: [first.index, second.index], weights: [second.gap / total, first.gap / total] };
  });
  return { knots, blends };
}
