import { dot, norm, type Vec3 } from '../../geometry/vector.js';
import { ownersOf, type Survey } from './association.js';
import { classOf, type ObjectClass } from './classes.js';
import type { Tangent } from './outlines/tangents.js';
import { type Outline, rayThrough } from './outlines/views.js';
import { passageAlong } from './solid.js';
import type { Track } from './track.js';

/** Points this much nearer than a solid, as a share of its distance, are in front of it and not at its foot. */
const WELL_IN_FRONT = 0.25;

/** From −1 to 1: how far a tangent's outer side points up. */
function riseOf({ view }: Outline, { x, y, nx, ny }: Tangent, up: Vec3): number {
  const step = 0.01;
  return (dot(rayThrough(view, x + step * nx, y + step * ny), up) - dot(rayThrough(view, x, y), up)) / step;
}

function isHidden(outline: Outline, tangent: Tangent, owners: ReadonlyMap<Outline, Track>, up: Vec3): boolean {
  const { view } = outline;
  const own = owners.get(outline);
  const other = view.outlines[tangent.beside];
  if (!other && !(own && Number.isFinite(tangent.outsideRange))) return false;
  const ray = rayThrough(view, tangent.x, tangent.y);
  const range = own && passageAlong(own.solid, view.centre, ray);
  if (range && tangent.outsideRange < (1 - WELL_IN_FRONT) * range) return true;
  if (!other) return false;
  const classAt = (one: Outline): ObjectClass => classOf(owners.get(one)?.votes.winner ?? one.votes[0][0]);
  // A small thing in the midst of furniture stands on it.
  if (classAt(other).standsOnFloor && !classAt(outline).standsOnFloor && outline.area < 0.3 * other.area) return false;
  const beside = owners.get(other);
  // Seen from above, what is higher in the image is farther.
  if (!own || !range || !beside) return riseOf(outline, tangent, up) < 0.3;
  const lead = range - passageAlong(beside.solid, view.centre, ray);
  return lead > -0.2 * Math.min(norm(own.solid.half), norm(beside.solid.half));
}

/** Decides at every tangent whether something may hide the object there: by the solids, or failing those by rule. */
export function orderInDepth({ views, tracks, setting }: Survey): void {
  const owners = ownersOf(tracks);
  for (const { outlines } of views) {
    for (const outline of outlines) {
      for (const tangent of outline.tangents) tangent.hidden = isHidden(outline, tangent, owners, setting.up);
    }
  }
}
