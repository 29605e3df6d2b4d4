import type { OrientedBox } from '../../src/geometry/box.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, scale, subtract, type Vec2, type Vec3 } from '../../src/geometry/vector.js';
import type { Random } from '../../src/support/random.js';

/** A box, or the upright cylinder in it, between two corners. Metres; x is across, y toward the back and z up. */
export interface Part {
  readonly from: Vec3;
  readonly to: Vec3;
  readonly round?: boolean;
}

/** A thing about the origin, standing on z = 0. The detector knows none that has no label. */
export interface Model {
  readonly label?: string;
  readonly parts: readonly Part[];
}

export interface Piece extends Model {
  readonly origin: Vec3;
  readonly heading: number;
}

export const place = (model: Model, [x, y]: Vec2, heading: number, z = 0): Piece => ({
  ...model,
  origin: [x, y, z],
  heading,
});

export function boxOf({ parts, origin, heading }: Piece): OrientedBox {
  const corner = (pick: (axis: number) => number): Vec3 => [pick(0), pick(1), pick(2)];
  const from = corner((axis) => Math.min(...parts.map((part) => part.from[axis])));
  const to = corner((axis) => Math.max(...parts.map((part) => part.to[axis])));
  const rotation = so3.exp([0, 0, heading]);
  return { centre: add(origin, so3.apply(rotation, scale(add(from, to), 0.5))), size: subtract(to, from), rotation };
}

export function slab(width: number, depth: number, bottom: number, top: number, [x, y]: Vec2 = [0, 0]): Part {
  return { from: [x - width / 2, y - depth / 2, bottom], to: [x + width / 2, y + depth / 2, top] };
}

const disc = (width: number, bottom: number, top: number): Part => ({
  ...slab(width, width, bottom, top),
  round: true,
});

const legs = (width: number, depth: number, top: number, side: number): Part[] =>
  [-1, 1].flatMap((x) =>
    [-1, 1].map((y) => slab(side, side, 0, top, [(x * (width - side)) / 2, (y * (depth - side)) / 2])),
  );

export function chair(random: Random): Model {
  const [width, depth, height] = [random.between(0.4, 0.55), random.between(0.42, 0.56), random.between(0.78, 1.05)];
  const seat = random.between(0.42, 0.48);
  const back: Vec2 = [0, depth / 2 - 0.02];
  const posts = [-1, 1].map((x) => slab(0.04, 0.04, seat, height, [x * (width / 2 - 0.02), back[1]]));
  const rest = slab(width, 0.04, random.uniform() < 0.5 ? seat : height - 0.22, height, back);
  return {
    label: 'chair',
    parts: [slab(width, depth, seat - 0.05, seat), ...legs(width, depth, seat, 0.04), ...posts, rest],
  };
}

export function sofa(random: Random, label: 'couch' | 'chair'): Model {
  const width = label === 'couch' ? random.between(1.4, 2.5) : random.between(0.7, 0.95);
  const [depth, height, arm] = [random.between(0.7, 1), random.between(0.72, 0.98), random.between(0.52, 0.68)];
  const arms = [-1, 1].map((x) => slab(0.15, depth, 0.06, arm, [x * (width / 2 - 0.075), 0]));
  const back = slab(width - 0.1, 0.22, 0.06, height, [0, depth / 2 - 0.11]);
  return {
    label,
    parts: [slab(width, depth, 0.06, 0.43), back, ...arms, ...legs(width - 0.1, depth - 0.1, 0.06, 0.05)],
  };
}

export function table([width, depth, height]: Vec3, round = false): Model {
  const top = { ...slab(width, depth, height - 0.04, height), round };
  const base = round ? [disc(0.12, 0, height), disc(0.5, 0, 0.03)] : legs(width - 0.08, depth - 0.08, height, 0.06);
  return { label: 'dining table', parts: [top, ...base] };
}

export function bed(random: Random): Model {
  const [width, length] = [random.between(0.95, 1.8), random.between(1.95, 2.15)];
  const head = slab(width, 0.06, 0, random.between(0.6, 1), [0, length / 2 - 0.03]);
  return { label: 'bed', parts: [slab(width, length, 0.05, random.between(0.45, 0.6)), head] };
}

export const block = (label: string | undefined, [width, depth, height]: Vec3): Model => ({
  label,
  parts: [slab(width, depth, 0, height)],
});

export function monitor(width: number): Model {
  return {
    label: 'tv',
    parts: [slab(width, 0.04, 0.08, 0.08 + 0.6 * width), slab(0.06, 0.03, 0, 0.1), slab(0.2, 0.12, 0, 0.015)],
  };
}

export function tableware(random: Random): Model {
  const size = random.between(0.8, 1.25);
  const stack = (label: string, ...discs: Vec3[]): Model => ({
    label,
    parts: discs.map((one) => disc(...scale(one, size))),
  });
  return [
    stack('cup', [0.085, 0, random.between(0.08, 0.13)]),
    stack('bowl', [0.08, 0, 0.02], [0.13, 0.02, 0.045], [0.17, 0.045, 0.07]),
    stack('bottle', [0.07, 0, 0.17], [0.03, 0.17, 0.25]),
  ][random.integer(3)];
}
