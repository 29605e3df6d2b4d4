// Walls are not mapped, so something must prove that a line of sight gets as far as a place.
import { distance, dot, norm, subtract } from '../../geometry/vector.js';
import { DEGREE } from '../odometry-noise.js';
import type { Inspection } from './inspection.js';
import type { Witness } from './visit.js';

/** A viewpoint lies among those of the finds if there is one within this angle on either side, from about as far. */
const AMONG = { angle: 25 * DEGREE, range: 1.15 };
/** Things on either side must be this far, as a share of the range, and leave no wider gap, on the plane z = 1. */
const FLANKS = { range: 0.8, gap: 0.6 };

function isAmongFinds({ direction, range }: Inspection, finds: readonly Inspection[]): boolean {
  const offsets = finds
    .filter((find) => range < AMONG.range * find.range && dot(find.direction, direction) > Math.cos(AMONG.angle))
    .map((find) => subtract(find.direction, direction));
  return offsets.some((a) => offsets.some((b) => dot(a, b) < -0.5 * norm(a) * norm(b)));
}

/** Walls are upright, and none is narrow enough to stand between two things that are both in view. */
function isFlanked({ look, box, range }: Inspection, { things }: Witness): boolean {
  const far = look.spots.filter(({ objectId }) => {
    const other = things.get(objectId as number);
    return other && distance(other.place.centre, look.worldFromCamera.translation) > FLANKS.range * range;
  });
  const middle = (box[0] + box[2]) / 2;
  const [left, right] = [
    Math.min(
      ...far.map((spot) => (spot.box[0] < middle ? Math.max(0, middle - spot.box[2]) : Number.POSITIVE_INFINITY)),
    ),
    Math.min(
      ...far.map((spot) => (spot.box[2] > middle ? Math.max(0, spot.box[0] - middle) : Number.POSITIVE_INFINITY)),
    ),
  ];
  return left + right < FLANKS.gap * look.camera.fx;
}

/** By points at or beyond the place; by a viewpoint from which the thing was seen; or by things detected on either side. */
export function isReached(inspection: Inspection, finds: readonly Inspection[], witness: Witness): boolean {
  const { on, through, around } = inspection;
  return (
    on.length + through.length + around.length > 0 || isAmongFinds(inspection, finds) || isFlanked(inspection, witness)
  );
}
