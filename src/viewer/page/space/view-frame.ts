import { Vector3 } from 'three';
import { levelRotation } from '../../../export/level.js';
import * as sim3 from '../../../geometry/sim3.js';
import * as so3 from '../../../geometry/so3.js';
import { add, distance, norm, scale, type Vec3 } from '../../../geometry/vector.js';
import { roundStep } from '../../../support/round-step.js';
import { quantile } from '../../../support/statistics.js';
import { unpackPoints } from '../../packed-points.js';
import type { ReportData } from '../../report-data.js';

/** The frame in which the scene is drawn: z up, centred, of radius 1. So no size in the scene depends on the map's unit. */
export interface ViewFrame {
  readonly viewFromMap: sim3.Similarity;
  /** What the opening view must contain. */
  readonly subject: readonly Vector3[];
  readonly floor: number;
  /** In the map's unit. */
  readonly gridStep: number;
}

export const toView = ({ viewFromMap }: Pick<ViewFrame, 'viewFromMap'>, point: Vec3): Vector3 =>
  new Vector3(...sim3.apply(viewFromMap, point));

function bounds(points: readonly Vec3[]): { centre: Vec3; radius: number } {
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

/** The path and the objects, but not a few far-off ones, nor vague clouds while there are settled objects. */
function subjectOf({ paths, objects, kind }: ReportData): Vec3[] {
  const path = unpackPoints(paths.refined.points);
  const settled = objects.filter(({ gaussian }) => gaussian || kind === 'graph');
  const chosen = settled.length > 0 ? settled : objects;
  const { centre, radius } = bounds(path);
  const ranges = chosen.map(({ position }) => distance(position, centre));
  const reach = Math.max(1.5 * radius, 1.5 * quantile(ranges, 0.75));
  const outlines = chosen
    .filter((_, index) => ranges[index] <= reach)
    .flatMap(({ position, extent, gaussian, ellipsoid }) => {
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
  return [...path, ...outlines];
}

export function viewFrame(data: ReportData): ViewFrame {
  const rotation = levelRotation(data.up);
  const subject = subjectOf(data);
  const box = bounds(subject.map((point) => so3.apply(rotation, point)));
  const radius = box.radius > 1e-12 * norm(box.centre) ? box.radius : 1;
  const viewFromMap = { rotation, scale: 1 / radius, translation: scale(box.centre, -1 / radius) };
  const inView = subject.map((point) => toView({ viewFromMap }, point));
  const lowest = inView.reduce((least, { z }) => Math.min(least, z), 0);
  return {
    viewFromMap,
    subject: inView,
    floor: lowest - (data.planar ? 0.002 : 0.03),
    gridStep: roundStep(radius / 8),
  };
}
