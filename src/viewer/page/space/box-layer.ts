import { Color, Group, type Vector3 } from 'three';
import { LineMaterial } from 'three/addons/lines/LineMaterial.js';
import { boxEdges } from '../../../export/boxes.js';
import { BOX_FACE_CORNERS, boxCorners } from '../../../geometry/box.js';
import { clamp } from '../../../support/statistics.js';
import type { Session } from '../session.js';
import { type Batch, replaceContent, thickSegments, triangles } from './drawables.js';
import { toView, type ViewFrame } from './view-frame.js';

const STYLE = { vertexColors: true, depthWrite: false, transparent: true };
const MATERIALS = {
  measured: new LineMaterial({ ...STYLE, linewidth: 1.7 }),
  guessed: new LineMaterial({ ...STYLE, linewidth: 1.2, dashed: true, dashSize: 0.012, gapSize: 0.012 }),
};
/** Thick lines have no opacity of their own, so a faint one is mixed with the background. */
const BACKGROUND = new Color('#141b2b');
/** In the view frame: a longer side makes the faces fainter, so that a table does not outshine what stands on it. */
const FULL_STRENGTH_SIZE = 0.15;

/** The objects' boxes. They come from the last pass, so earlier on the timeline they are only hinted at. */
export function boxLayer(session: Session, frame: ViewFrame): Group {
  const shapesOf = () =>
    session.data.objects.flatMap(({ id, colour, box, status }) => {
      if (!box || status === 'missing') return [];
      const corners = boxCorners(box).map((corner) => toView(frame, corner));
      const edges = (guessed: boolean): Vector3[] =>
        boxEdges(box).flatMap((edge) => (edge.guessed === guessed ? edge.ends.map((end) => toView(frame, end)) : []));
      return {
        ...{ id, colour, measured: edges(false), guessed: edges(true) },
        faces: BOX_FACE_CORNERS.flatMap(([a, b, c, d]) => [a, b, c, a, c, d].map((corner) => corners[corner])),
        tint: 0.13 * clamp(FULL_STRENGTH_SIZE / (Math.max(...box.size) * frame.viewFromMap.scale), 0.3, 1),
      };
    });
  const layer = new Group();
  let shapes = shapesOf();
  session.watch(
    () => [session.data.objects, frame.viewFromMap],
    () => {
      shapes = shapesOf();
    },
  );
  session.watch(
    () => [shapes, session.isLatest, session.picked],
    () => {
      const strength = (id: number): number => (session.isLatest ? session.emphasisOf(id) : 0.2);
      const lines = (['measured', 'guessed'] as const).map((kind) =>
        thickSegments(
          shapes.map(({ id, colour, [kind]: points }) => ({
            points,
            colour: BACKGROUND.clone()
              .lerp(new Color(colour), strength(id) ** 1.5)
              .getStyle(),
          })),
          MATERIALS[kind],
        ),
      );
      const faces = shapes.map(
        ({ id, colour, faces, tint }): Batch => ({
          points: faces,
          colour,
          opacity: tint * strength(id) * (id === session.picked?.id ? 1.8 : 1),
        }),
      );
      // Faint lines are dark, and must not be drawn over the beliefs.
      for (const line of lines) line.renderOrder = session.isLatest ? 0 : -1.5;
      replaceContent(layer, triangles(faces), ...lines);
    },
  );
  return layer;
}
