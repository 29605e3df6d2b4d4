import { Group } from 'three';
import { LineMaterial, type LineMaterialParameters } from 'three/addons/lines/LineMaterial.js';
import { PATH_COLOURS } from '../../../export/drawing/palette.js';
import { unpackPoints } from '../../packed-points.js';
import { segmentColours, stretchStarts } from '../path-colours.js';
import type { Session } from '../session.js';
import { dotMaterial, dots, replaceContent, segments, thickSegments } from './drawables.js';
import { toView, type ViewFrame } from './view-frame.js';

const STYLES: Record<keyof typeof PATH_COLOURS, LineMaterialParameters> = {
  refined: { linewidth: 2.3 },
  input: { linewidth: 1.2 },
  truth: { linewidth: 1.3, dashed: true, dashSize: 0.012, gapSize: 0.012 },
};

/** A path that is drawn in full as far as the timeline has come, and faintly beyond. */
export function pathLayer(session: Session, frame: ViewFrame, name: keyof typeof PATH_COLOURS): Group {
  const layer = new Group();
  const line = new LineMaterial({ ...STYLES[name], vertexColors: true, depthWrite: false, transparent: true });
  const dot = dotMaterial(10);
  let showTravelled = (): void => {};
  const draw = (): void => {
    const path = session.data.paths[name];
    const points = path ? unpackPoints(path.points).map((point) => toView(frame, point)) : [];
    replaceContent(layer);
    if (!path || points.length < 2) return;
    const colours = name === 'refined' ? segmentColours(session.data) : [];
    const pieces = points
      .slice(1)
      .map((point, at) => ({ points: [points[at], point], colour: colours[at] ?? PATH_COLOURS[name], opacity: 0.25 }));
    const travelled = thickSegments(pieces, line);
    // Where paths coincide, the refined one is on top.
    travelled.renderOrder = name === 'refined' ? 1 : 0;
    layer.add(travelled);
    if (name === 'refined') layer.add(segments(pieces));
    const starts = stretchStarts(colours);
    const marks = dots(
      starts.map((at) => ({ points: [points[at]], colour: colours[at], opacity: 1 })),
      dot,
    );
    layer.add(Object.assign(marks, { renderOrder: 2 }));
    showTravelled = () => {
      marks.geometry.setDrawRange(0, starts.filter((at) => at <= session.segmentsTravelled(path)).length);
      travelled.geometry.instanceCount = session.segmentsTravelled(path);
    };
  };
  session.watch(() => [session.data.paths, frame.viewFromMap], draw);
  session.onChange(() => showTravelled());
  return layer;
}
