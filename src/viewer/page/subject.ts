import { boxCorners } from '../../geometry/box.js';
import * as so3 from '../../geometry/so3.js';
import { add, distance, scale, type Vec3 } from '../../geometry/vector.js';
import { quantile } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { unpackPoints } from '../packed-points.js';
import type { ReportData } from '../report-data.js';

export function bounds(points: readonly Vec3[]): { centre: Vec3; radius: number } {
  const corner = (fraction: number): Vec3 => {
    const [x, y, z] = [0, 1, 2].map((axis) =>
      quantile(
        points.map((point) => point[axis]),
        fraction,
      ),
    );
    return [x, y, z];
  };
  return { centre: scale(add(corner(0), corner(1)), 0.5), radius: distance(corner(0), corner(1)) / 2 };
}

const NEARER_SHARE = 0.5;

const nearest = (points: Vec3[], to: Vec3, share: number): Vec3[] =>
  points.sort((a, b) => distance(a, to) - distance(b, to)).slice(0, share * points.length);

/** The path and the objects, but not a few far-off ones, nor vague clouds while there are settled objects. */
export function subjectOf({ paths, objects, kind, live, points }: ReportData): Vec3[] {
  const travelled = unpackPoints(paths.refined.points);
  const path: Vec3[] = travelled.length > 0 ? travelled : [[0, 0, 0]];
  const settled = objects.filter(({ gaussian }) => gaussian || kind === 'graph');
  const chosen = settled.length > 0 ? settled : objects;
  const { centre, radius } = bounds(path);
  const ranges = chosen.map(({ position }) => distance(position, centre));
  const reach = Math.max(1.5 * radius, 2 * quantile(ranges, 0.75));
  const outlines = chosen
    .filter((_, index) => ranges[index] <= reach)
    .flatMap(({ position, extent, gaussian, ellipsoid, box }) => {
      if (box) return boxCorners(box);
      const { semiAxes, rotation } = (kind === 'graph' && !gaussian ? ellipsoid : extent) ?? {
        ...ellipsoid,
        semiAxes: [0, 0, 0],
      };
      const share = gaussian ? 1 : 0.5;
      const axes: Vec3[] = [
        [semiAxes[0], 0, 0],
        [0, semiAxes[1], 0],
        [0, 0, semiAxes[2]],
      ];
      return axes.flatMap((axis) =>
        [share, -share].map((factor) => add(position, scale(so3.apply(rotation, axis), factor))),
      );
    });
  // A young map is a short path and little else. The nearer points show what the camera is looking at.
  const nearer = live && points ? nearest(thin(unpackPoints(points), 200), centre, NEARER_SHARE) : [];
  const formers = objects.flatMap(({ former }) => (former ? [former.position] : []));
  return [...path, ...outlines, ...formers, ...nearer];
}
