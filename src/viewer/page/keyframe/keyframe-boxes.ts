import { type BoxEdge, boxEdges } from '../../../export/boxes.js';
import type { Projector } from '../../../export/drawing/shapes.js';
import { inBoxFrame } from '../../../geometry/box.js';
import { add, centroid, scale, subtract, type Vec2, type Vec3 } from '../../../geometry/vector.js';
import type { ObjectBox } from '../../../objects/results.js';

/** A lens bends an edge, and one end may be behind the camera, so each is drawn in this many pieces. */
const PIECES = 48;

export interface ProjectedEdge {
  /** In the camera's pixels; undefined where the edge cannot be seen. */
  readonly pixels: readonly (Vec2 | undefined)[];
  readonly guessed: boolean;
  /** Whether the box itself covers it. */
  readonly hidden: boolean;
}

/** An edge is in sight if the eye is outside either of the two faces that meet there. */
function isHidden(box: ObjectBox, { ends }: BoxEdge, eye: Vec3): boolean {
  const middle = inBoxFrame(box, centroid(ends));
  return !inBoxFrame(box, eye).some(
    (offset, axis) => Math.abs(middle[axis]) > box.size[axis] / 4 && offset / middle[axis] > 1,
  );
}

export function projectBox(box: ObjectBox, eye: Vec3, toPixel: Projector): ProjectedEdge[] {
  return boxEdges(box).map((edge) => {
    const [from, to] = edge.ends;
    const along = (piece: number): Vec3 => add(from, scale(subtract(to, from), piece / PIECES));
    const pixels = Array.from({ length: PIECES + 1 }, (_, piece) => toPixel(along(piece)));
    return { pixels, guessed: edge.guessed, hidden: isHidden(box, edge, eye) };
  });
}
