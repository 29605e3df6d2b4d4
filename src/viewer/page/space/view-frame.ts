import { Vector3 } from 'three';
import * as sim3 from '../../../geometry/sim3.js';
import * as so3 from '../../../geometry/so3.js';
import { norm, scale, type Vec3 } from '../../../geometry/vector.js';
import type { ReportData } from '../../report-data.js';
import { bounds, subjectOf } from '../subject.js';

/**
 * The frame in which the scene is drawn: z up, centred, of radius 1. So no size in the scene depends on the map's unit.
 * The layers share one, whose fields are replaced when a live map outgrows it.
 */
export interface ViewFrame {
  readonly viewFromMap: sim3.Similarity;
  /** What the opening view must contain. */
  readonly subject: readonly Vector3[];
  readonly floor: number;
}

export const toView = ({ viewFromMap }: Pick<ViewFrame, 'viewFromMap'>, point: Vec3): Vector3 =>
  new Vector3(...sim3.apply(viewFromMap, point));

/** In the view frame, and in radians. */
const SLACK = { shift: 0.12, turn: 0.06, floor: 0.05 };

/** Whether a growing map has left its frame. Within some slack the frame stays, or the view would never rest. */
export function isOutgrown(old: ViewFrame, fresh: ViewFrame): boolean {
  const { rotation, translation, scale: growth } = sim3.compose(fresh.viewFromMap, sim3.inverse(old.viewFromMap));
  return (
    norm(translation) + Math.abs(Math.log(growth)) > SLACK.shift ||
    so3.angleBetween(rotation, so3.identity) > SLACK.turn ||
    Math.abs(fresh.floor - old.floor) > SLACK.floor
  );
}

export function viewFrame(data: ReportData): ViewFrame {
  const rotation = data.planFromMap;
  const subject = subjectOf(data);
  const box = bounds(subject.map((point) => so3.apply(rotation, point)));
  const radius = box.radius > 1e-12 * norm(box.centre) ? box.radius : 1;
  const viewFromMap = { rotation, scale: 1 / radius, translation: scale(box.centre, -1 / radius) };
  const inView = subject.map((point) => toView({ viewFromMap }, point));
  const lowest = inView.reduce((least, { z }) => Math.min(least, z), 0);
  return {
    viewFromMap,
    subject: inView,
    floor: lowest - (data.planar || data.objects.some(({ box }) => box) ? 0.002 : 0.03),
  };
}
