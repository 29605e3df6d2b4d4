import { centroid, distance, type Vec3 } from '../geometry/vector.js';
import { type LabelledCloud, SCENE_CLASSES } from '../io/truth/rgbd-scenes-labels.js';
import type { TrueObject } from '../io/truth/true-objects.js';
import { LIMITS } from '../support/limits.js';
import { rootMeanSquare } from '../support/statistics.js';

/** Metres. One point per voxel keeps the densely scanned side of an object from pulling its centre. */
const VOXEL = 0.005;
/** Metres. Points of one class in touching cells are one object. Scans of furniture have larger holes. */
const LINK = { tableTop: 0.015, furniture: 0.06 };
const FURNITURE: readonly string[] = ['coffee_table', 'office_chair', 'sofa', 'table'];
/** A piece is stray labels if it has under this many voxels, or under this share of its class's largest piece. */
const LEAST = { voxels: 30, share: 0.1 };

const OFFSETS = [-1, 0, 1];
const NEIGHBOURS = OFFSETS.flatMap((x) => OFFSETS.flatMap((y) => OFFSETS.map((z): Vec3 => [x, y, z])));

/** The objects of a labelled scan of RGB-D Scenes: the connected pieces of each class but the background. */
export function objectsInCloud({ points, labels }: LabelledCloud): TrueObject[] {
  return SCENE_CLASSES.slice(0, -1).flatMap((label, index) => {
    const members: Vec3[] = [];
    labels.forEach((id, at) => {
      if (id !== index + 1) return;
      const point: Vec3 = [points[3 * at], points[3 * at + 1], points[3 * at + 2]];
      if (point.every((value) => Math.abs(value) < LIMITS.coordinate)) members.push(point);
    });
    const voxels = [...cellsOf(members, VOXEL).values()].map(centroid);
    const pieces = connectedPieces(voxels, FURNITURE.includes(label) ? LINK.furniture : LINK.tableTop);
    const least = pieces.reduce((most, piece) => Math.max(most, LEAST.share * piece.length), LEAST.voxels);
    return pieces
      .filter((piece) => piece.length >= least)
      .map((piece) => {
        const position = centroid(piece);
        return { label, position, radius: rootMeanSquare(piece.map((point) => distance(point, position))) };
      });
  });
}

const keyOf = (point: Vec3, size: number, offset: Vec3 = [0, 0, 0]): string =>
  point.map((value, axis) => Math.floor(value / size) + offset[axis]).join();

function cellsOf(points: readonly Vec3[], size: number): Map<string, Vec3[]> {
  const cells = new Map<string, Vec3[]>();
  for (const point of points) {
    const key = keyOf(point, size);
    if (!cells.get(key)?.push(point)) cells.set(key, [point]);
  }
  return cells;
}

function connectedPieces(points: readonly Vec3[], size: number): Vec3[][] {
  const unvisited = cellsOf(points, size);
  const pieces: Vec3[][] = [];
  for (const [key, first] of unvisited) {
    unvisited.delete(key);
    const reached = [first];
    for (const cell of reached) {
      for (const neighbour of NEIGHBOURS.map((offset) => keyOf(cell[0], size, offset))) {
        const next = unvisited.get(neighbour);
        if (next) reached.push(next);
        unvisited.delete(neighbour);
      }
    }
    pieces.push(reached.flat());
  }
  return pieces;
}
