import type { Vec2 } from '../../src/geometry/vector.js';

/** The side of a square room, in metres. The world's z points up, and the floor is at 0. */
export const ROOM_SIZE = 4.5;
const OPENING_WIDTH = 2.6;

/**
 * Square rooms on a grid. Walls part them all, but for an opening wherever the tour passes from one to the next.
 *
 * @example
 * const plan = new FloorPlan(loopTour(1));
 * const visible = plan.isClear([0, 0], [0, 5]);
 */
export class FloorPlan {
  /** Room centres in the order walked, with repeats. */
  readonly tour: readonly Vec2[];
  /** Room centres, each once. */
  readonly rooms: readonly Vec2[];
  readonly #openings = new Set<string>();

  /** `cells` are grid coordinates, each next to the one before. */
  constructor(cells: readonly Vec2[]) {
    this.tour = cells.map(([column, row]): Vec2 => [column * ROOM_SIZE, row * ROOM_SIZE]);
    this.rooms = [...new Map(this.tour.map((centre) => [centre.join(), centre])).values()];
    cells.slice(1).forEach(([column, row], index) => {
      this.#openings.add([column + cells[index][0], row + cells[index][1]].join());
    });
  }

  /** Whether no wall stands between two places. Only x and y are read. */
  isClear(from: readonly number[], to: readonly number[]): boolean {
    for (const axis of [0, 1]) {
      const [start, end] = [from[axis] / ROOM_SIZE, to[axis] / ROOM_SIZE];
      for (let wall = Math.round(Math.min(start, end)) + 0.5; wall < Math.max(start, end); wall++) {
        const along = from[1 - axis] + ((wall - start) / (end - start)) * (to[1 - axis] - from[1 - axis]);
        const cell = Math.round(along / ROOM_SIZE);
        const key = axis === 0 ? [2 * wall, 2 * cell] : [2 * cell, 2 * wall];
        if (Math.abs(along - cell * ROOM_SIZE) > OPENING_WIDTH / 2 || !this.#openings.has(key.join())) return false;
      }
    }
    return true;
  }
}

/** Walks from each corner to the next along the grid. */
function cellsThrough(corners: readonly Vec2[]): Vec2[] {
  const cells = [corners[0]];
  for (const [column, row] of corners) {
    for (let [x, y] = cells[cells.length - 1]; x !== column || y !== row; ) {
      x += Math.sign(column - x);
      y += Math.sign(row - y);
      cells.push([x, y]);
    }
  }
  return cells;
}

/**
 * Each wing is walked out through three rooms, round a ring, and back through the same three the other way.
 * A wing that a corridor follows has a shorter ring, so that every wing adds twelve rooms.
 */
export function loopTour(wings: number): Vec2[] {
  const corners = Array.from({ length: wings }, (_, wing): Vec2[] => {
    const [x, far] = [3 * wing, wing === wings - 1 ? 5 : 4];
    // biome-ignore format: one route
    return [[x, 0], [x, 2], [x + 1, 2], [x + 1, far], [x - 1, far], [x - 1, 2], [x, 2], [x, 0]];
  });
  return cellsThrough(corners.flat());
}

/** A ring of twelve rooms per wing that stops one wall short of its start, so that no room is entered twice. */
export function openRingTour(wings: number): Vec2[] {
  const side = 3 * wings;
  // biome-ignore format: one route
  return cellsThrough([[0, 0], [side, 0], [side, side], [0, side], [0, 1]]);
}
