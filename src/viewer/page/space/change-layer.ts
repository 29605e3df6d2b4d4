import { Group, Vector3 } from 'three';
import { LineMaterial } from 'three/addons/lines/LineMaterial.js';
import { boxEdges } from '../../../export/boxes.js';
import type { Session } from '../session.js';
import { VACANCY_COLOUR, vacatedPlace } from '../vacated.js';
import { dotMaterial, dots, replaceContent, thickSegments } from './drawables.js';
import { UP } from './framing.js';
import { toView, type ViewFrame } from './view-frame.js';

const STYLE = { vertexColors: true, depthWrite: false, transparent: true };
const MATERIALS = {
  ghost: new LineMaterial({ ...STYLE, linewidth: 1.4, dashed: true, dashSize: 0.008, gapSize: 0.008 }),
  arrow: new LineMaterial({ ...STYLE, linewidth: 2 }),
  place: dotMaterial(5),
};
/** In the view frame. */
const BARB = 0.035;

function arrow(from: Vector3, to: Vector3): Vector3[] {
  const back = from.clone().sub(to);
  back.setLength(Math.min(BARB, back.length() / 3));
  const aside = new Vector3().crossVectors(back, UP).multiplyScalar(0.45);
  return [from, to, ...[1, -1].flatMap((side) => [to, to.clone().add(back).addScaledVector(aside, side)])];
}

/** A ghost in each place that an object has left, and an arrow from it to where the object is now. */
export function changeLayer(session: Session, frame: ViewFrame): Group {
  const layer = new Group();
  const draw = (): void => {
    const places = session.data.objects.flatMap((object) => {
      const place = vacatedPlace(object);
      return place ? { object, box: place.box, centre: toView(frame, place.position) } : [];
    });
    const edges = places.flatMap(({ box }) => (box ? boxEdges(box) : []).flatMap(({ ends }) => ends));
    const arrows = places.flatMap(({ object: { former, position, colour }, centre }) =>
      former ? { points: arrow(centre, toView(frame, position)), colour } : [],
    );
    replaceContent(
      layer,
      thickSegments([{ points: edges.map((end) => toView(frame, end)), colour: VACANCY_COLOUR }], MATERIALS.ghost),
      thickSegments(arrows, MATERIALS.arrow),
      dots([{ points: places.map(({ centre }) => centre), colour: VACANCY_COLOUR, opacity: 1 }], MATERIALS.place),
    );
  };
  session.watch(() => [session.data.objects, frame.viewFromMap], draw);
  return layer;
}
