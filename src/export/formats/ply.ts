import { covarianceEllipsoid, type Ellipsoid } from '../../geometry/ellipsoid.js';
import * as so3 from '../../geometry/so3.js';
import { add, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import type { MapObject, ObjectBox } from '../../objects/results.js';
import { boxEdges } from '../boxes.js';
import { presentObjects } from '../changes.js';
import { colourBytes, objectColour, PATH_COLOURS } from '../drawing/palette.js';
import { BELIEF_SIGMAS, type ExportSubject, formatRows, positionsOf } from '../subject.js';

/** The values of the `kind` property. */
const KINDS = { path: 0, centre: 1, sample: 2, uncertainty: 3, extent: 4, box: 5, scene: 6 };
const EDGE_POINTS = 40;
const SURFACE_POINTS = 300;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** A Fibonacci lattice on the ellipsoid. */
function surface(centre: Vec3, { semiAxes, rotation }: Ellipsoid): Vec3[] {
  return Array.from({ length: SURFACE_POINTS }, (_, index) => {
    const z = 1 - (2 * index + 1) / SURFACE_POINTS;
    const [radius, angle] = [Math.sqrt(1 - z * z), index * GOLDEN_ANGLE];
    const local: Vec3 = [
      semiAxes[0] * radius * Math.cos(angle),
      semiAxes[1] * radius * Math.sin(angle),
      semiAxes[2] * z,
    ];
    return add(centre, so3.apply(rotation, local));
  });
}

/** Points along the edges. Guessed ones get a quarter as many. */
function wireframe(box: ObjectBox): Vec3[] {
  return boxEdges(box).flatMap(({ ends: [from, to], guessed }) => {
    const steps = guessed ? EDGE_POINTS / 4 : EDGE_POINTS;
    return Array.from({ length: steps + 1 }, (_, step) => add(from, scale(subtract(to, from), step / steps)));
  });
}

function vertices(points: readonly Vec3[], colour: string, kind: number, id: number): number[][] {
  return points.map((point) => [...point, ...colourBytes(colour), kind, id]);
}

function objectVertices(object: MapObject, index: number): number[][] {
  const { id, position, gaussian, covariance, samples, extent, box } = object;
  const parts: [readonly Vec3[], number][] = [
    [[position], KINDS.centre],
    gaussian
      ? [surface(position, covarianceEllipsoid(covariance, BELIEF_SIGMAS)), KINDS.uncertainty]
      : [samples ?? [], KINDS.sample],
    [extent ? surface(position, extent) : [], KINDS.extent],
    [box ? wireframe(box) : [], KINDS.box],
  ];
  return parts.flatMap(([points, kind]) => vertices(points, objectColour(index), kind, id));
}

/** A JSON string in ASCII. Some readers look for "end_header" anywhere, so no label may spell it. */
function quote(label: string): string {
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(label).replace(/[^ -~]|_(?=header)/g, escaped);
}

export function formatPly({ map, trajectory, points }: ExportSubject): string {
  const objects = presentObjects(map.objects);
  const rows = [
    ...vertices(positionsOf(trajectory), PATH_COLOURS.refined, KINDS.path, -1),
    ...objects.flatMap(([index, object]) => objectVertices(object, index)),
    ...points.map(({ position, colour }) => [...position, ...colour, KINDS.scene, -1]),
  ];
  const header = [
    'ply',
    'format ascii 1.0',
    `comment gapslam object map, units: ${map.units}`,
    `comment kind: ${Object.entries(KINDS)
      .map(([name, value]) => `${value} ${name}`)
      .join(', ')}`,
    ...objects.map(([, { id, label }]) => `comment object ${id} ${quote(label)}`),
    `element vertex ${rows.length}`,
    ...['x', 'y', 'z'].map((name) => `property double ${name}`),
    ...['red', 'green', 'blue', 'kind'].map((name) => `property uchar ${name}`),
    'property int object',
    'end_header',
  ];
  return `${header.join('\n')}\n${formatRows(rows)}`;
}
