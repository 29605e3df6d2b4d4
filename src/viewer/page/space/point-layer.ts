import { Group } from 'three';
import { roomPoints } from '../room-points.js';
import type { Session } from '../session.js';
import { dotMaterial, dots, replaceContent } from './drawables.js';
import { toView, type ViewFrame } from './view-frame.js';

/** Fewer are drawn larger, so that they still make surfaces. */
const MANY_POINTS = 15_000;
const MATERIALS = { few: dotMaterial(2.8, 'solid'), many: dotMaterial(2, 'solid') };

export function pointLayer(session: Session, frame: ViewFrame): Group {
  const layer = new Group();
  const draw = (): void => {
    const cloud = roomPoints(session.data).map(({ position, colour }) => ({
      points: [toView(frame, position)],
      colour,
      opacity: 0.9,
    }));
    const material = cloud.length < MANY_POINTS ? MATERIALS.few : MATERIALS.many;
    replaceContent(layer, Object.assign(dots(cloud, material), { renderOrder: -1 }));
  };
  session.watch(() => [session.data.points, frame.viewFromMap], draw);
  return layer;
}
