import { centroid, distance, type Vec3 } from '../geometry/vector.js';
import { type LabelledCloud, SCENE_CLASSES } from '../io/truth/rgbd-scenes-labels.js';
import type { TrueMap } from '../io/truth/true-objects.js';
import { LIMITS } from '../support/limits.js';
import { rootMeanSquare } from '../support/statistics.js';
import { normalOfLargestPlane, uprightBox } from './cloud-boxes.js';

/** Metres. One point per voxel keeps the densely scanned side of an object from pulling its centre. */
const VOXEL = 0.005;
/** Metres. Points of one class in touching cells are one object. Scans of furniture have larger holes. */
const LINK = { tableTop: 0.015, furniture: 0.06 };
const FURNITURE: readonly string[] = ['coffee_table', 'office_chair', 'sofa', 'table'];
/** A piece is stray labels if it has under this many voxels, or under this share of its class's largest piece. */
const LEAST = { voxels: 30, share: 0.1 };
const BACKGROUND_SAMPLE = 50_000;

const OFFSETS = [-1, 0, 1];
const NEIGHBOURS = OFFSETS.flatMap((x) => OFFSETS.flatMap((y) => OFFSETS.map((z): Vec3 => [x, y, z])));

/** A class's points, or an even sample of at most about `most`. */
function pointsOf({ points, labels }: LabelledCloud, label: (typeof SCENE_CLASSES)[number], most = Infinity): Vec3[] {
  const id = SCENE_CLASSES.indexOf(label) + 1;
  const stride = Math.max(1, Math.floor(labels.length / most));
  const members: Vec3[] = [];
  for (let at = 0; at < labels.length; at += stride) {
    if (labels[at] !== id) continue;
    const point: Vec3 = [points[3 * at], points[3 * at + 1], points[3 * at + 2]];
    if (point.every((value) => Math.abs(value) < LIMITS.coordinate)) members.push(point);
  }
  return members;
}

interface Piece {
  readonly label: string;
  readonly voxels: readonly Vec3[];
}

/** From the table top, on the side of the things on it. Failing that, from the background, which is mostly floor. */
function findUp(cloud: LabelledCloud, pieces: readonly Piece[]): Vec3 | undefined {
  const voxelsOf = (wanted: (label: string) => boolean): Vec3[] =>
    pieces.flatMap(({ label, voxels }) => (wanted(label) ? voxels : []));
  const [tables, small] = [
    voxelsOf((label) => label.endsWith('table')),
    voxelsOf((label) => !FURNITURE.includes(label)),
  ];
  return (
    normalOfLargestPlane(tables, small) ??
    normalOfLargestPlane(
      pointsOf(cloud, 'background', BACKGROUND_SAMPLE),
      voxelsOf(() => true),
    )
  );
}

/**
 * The objects of a labelled scan of RGB-D Scenes: the connected pieces of each class but the background. Where the scan
 * shows up, each has an upright box, whose centre is its position.
 */
export function truthInCloud(cloud: LabelledCloud): TrueMap {
  const pieces = SCENE_CLASSES.slice(0, -1).flatMap((label): Piece[] => {
    const voxels = [...cellsOf(pointsOf(cloud, label), VOXEL).values()].map(centroid);
    const found = connectedPieces(voxels, FURNITURE.includes(label) ? LINK.furniture : LINK.tableTop);
    const least = found.reduce((most, piece) => Math.max(most, LEAST.share * piece.length), LEAST.voxels);
    return found.filter((piece) => piece.length >= least).map((piece) => ({ label, voxels: piece }));
  });
  const up = findUp(cloud, pieces);
  const objects = pieces.map(({ label, voxels }) => {
    const box = up && uprightBox(voxels, up);
    const position = box?.centre ?? centroid(voxels);
    return { label, position, radius: rootMeanSquare(voxels.map((point) => distance(point, position))), box };
  });
  return { objects, up };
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
