import { isChanged } from '../export/changes.js';
import { objectColour } from '../export/drawing/palette.js';
import { BELIEF_SIGMAS } from '../export/subject.js';
import { covarianceEllipsoid, type Ellipsoid } from '../geometry/ellipsoid.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { scale, type Vec3 } from '../geometry/vector.js';
import type { BeliefSnapshot, MapObject } from '../objects/results.js';
import { thin, thinIndices } from '../support/thin.js';
import { REPORT_LIMITS } from './limits.js';
import { packPoints } from './packed-points.js';
import type { ReportBelief, ReportObject } from './report-data.js';

/** Five digits are more than a screen shows, and a third of the text. */
export function shorten<T extends readonly number[]>(values: T): T {
  return values.map((value) => Number(value.toPrecision(5))) as readonly number[] as T;
}

const shortEllipsoid = ({ semiAxes, rotation }: Ellipsoid): Ellipsoid => ({
  semiAxes: shorten(semiAxes),
  rotation: shorten(rotation),
});

function particlesEach(beliefs: readonly { gaussian: boolean }[], inAll: number = REPORT_LIMITS.particles): number {
  return inAll / beliefs.filter(({ gaussian }) => !gaussian).length;
}

export function describeSnapshot(
  snapshot: BeliefSnapshot,
  mapFromInput: sim3.Similarity,
  particleLimit: number,
): ReportBelief {
  const { id, label, gaussian, particles } = snapshot;
  const { semiAxes, rotation } = covarianceEllipsoid(snapshot.covariance, BELIEF_SIGMAS);
  const cloud =
    particles &&
    thinIndices(particles.length / 3, particleLimit).map(
      (index): Vec3 =>
        sim3.apply(mapFromInput, [particles[3 * index], particles[3 * index + 1], particles[3 * index + 2]]),
    );
  return {
    id,
    label,
    gaussian,
    position: sim3.apply(mapFromInput, snapshot.position),
    ellipsoid: shortEllipsoid({
      semiAxes: scale(semiAxes, mapFromInput.scale),
      rotation: so3.compose(mapFromInput.rotation, rotation),
    }),
    particles: cloud && packPoints(cloud),
  };
}

/** Each step's snapshots as the page wants them, within the limits on beliefs and particles. */
export function describeHistory(
  history: readonly (readonly BeliefSnapshot[])[],
  mapFromInput: sim3.Similarity,
): ReportBelief[][] {
  const kept = history.map((snapshots) => snapshots.slice(0, REPORT_LIMITS.beliefsPerStep));
  const limit = Math.min(REPORT_LIMITS.particlesPerSnapshot, particlesEach(kept.flat()));
  return kept.map((snapshots) => snapshots.map((snapshot) => describeSnapshot(snapshot, mapFromInput, limit)));
}

/** What changed, and then the most often seen objects, in the map's order. */
export function mostObserved<T extends Pick<MapObject, 'observations' | 'status'>>(
  objects: readonly T[],
  limit: number,
): T[] {
  const kept = new Set(
    objects
      .toSorted((a, b) => Number(isChanged(b)) - Number(isChanged(a)) || b.observations - a.observations)
      .slice(0, limit),
  );
  return objects.filter((object) => kept.has(object));
}

export function describeObjects(
  objects: readonly MapObject[],
  crops: ReadonlyMap<number, string>,
  particles?: number,
): ReportObject[] {
  const coloured = objects.map((object, index) => ({ ...object, colour: objectColour(index) }));
  const kept = mostObserved(coloured, REPORT_LIMITS.objects);
  const limit = Math.min(REPORT_LIMITS.particlesPerObject, particlesEach(kept, particles));
  return kept.map((object) => ({
    ...describeSnapshot(object, sim3.identity, 0),
    particles: object.gaussian || !object.samples ? undefined : packPoints(thin(object.samples, limit)),
    colour: object.colour,
    observations: object.observations,
    extent: object.extent && shortEllipsoid(object.extent),
    box: object.box && { ...object.box, size: shorten(object.box.size) },
    labels: object.labels,
    flags: object.flags,
    status: object.status,
    former: object.former,
    crop: crops.get(object.id),
  }));
}
