import type { Vec3 } from '../../geometry/vector.js';
import { unpackBytes, unpackPoints } from '../packed-points.js';
import type { ReportData } from '../report-data.js';

/** The page is nearly black, and so is much of a room. Each channel is lifted to `floor + (1 − floor) · value^gamma`. */
const LIFT = { floor: 0.17, gamma: 0.72 };

export interface RoomPoint {
  readonly position: Vec3;
  /** As CSS. */
  readonly colour: string;
}

const unpacked = new WeakMap<object, readonly RoomPoint[]>();

export function roomPoints({ points }: ReportData): readonly RoomPoint[] {
  if (!points) return [];
  const room = unpacked.get(points) ?? unpack(points);
  unpacked.set(points, room);
  return room;
}

function unpack(points: NonNullable<ReportData['points']>): RoomPoint[] {
  const bytes = unpackBytes(points.colours).map(
    (byte) => 255 * (LIFT.floor + (1 - LIFT.floor) * (byte / 255) ** LIFT.gamma),
  );
  return unpackPoints(points).map((position, index) => ({
    position,
    colour: `rgb(${bytes.subarray(3 * index, 3 * index + 3).join()})`,
  }));
}
