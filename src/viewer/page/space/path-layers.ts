import { Group } from 'three';
import { Line2 } from 'three/addons/lines/Line2.js';
import { LineGeometry } from 'three/addons/lines/LineGeometry.js';
import { LineMaterial, type LineMaterialParameters } from 'three/addons/lines/LineMaterial.js';
import { PATH_COLOURS } from '../../../export/palette.js';
import { unpackPoints } from '../../packed-points.js';
import type { ReportPath } from '../../report-data.js';
import type { Session } from '../session.js';
import { segments } from './drawables.js';
import { toView, type ViewFrame } from './view-frame.js';

const STYLES: Record<keyof typeof PATH_COLOURS, LineMaterialParameters> = {
  refined: { linewidth: 2.3 },
  input: { linewidth: 1.2 },
  truth: { linewidth: 1.3, dashed: true, dashSize: 0.012, gapSize: 0.012 },
};

/** A path that is drawn in full as far as the timeline has come, and faintly beyond. */
export function pathLayer(
  session: Session,
  frame: ViewFrame,
  name: keyof typeof PATH_COLOURS,
  path: ReportPath,
): Group {
  const layer = new Group();
  const points = unpackPoints(path.points).map((point) => toView(frame, point));
  if (points.length < 2) return layer;
  const colour = PATH_COLOURS[name];
  const travelled = new Line2(
    new LineGeometry().setPositions(points.flatMap((point) => point.toArray())),
    new LineMaterial({ ...STYLES[name], color: colour, depthWrite: false }),
  ).computeLineDistances();
  // Where paths coincide, the refined one is on top.
  travelled.renderOrder = name === 'refined' ? 1 : 0;
  layer.add(travelled);
  if (name === 'refined') {
    layer.add(
      segments([{ points: points.slice(1).flatMap((point, index) => [points[index], point]), colour, opacity: 0.25 }]),
    );
  }
  session.onChange(() => {
    const now = session.isFinal ? Number.POSITIVE_INFINITY : (session.step?.time ?? 0);
    travelled.geometry.instanceCount = Math.max(
      0,
      path.times.findLastIndex((time) => time <= now),
    );
  });
  return layer;
}
