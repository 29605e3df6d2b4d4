import { particleMoments } from '../../gapslam/particles.js';
import { covarianceEllipsoid } from '../../geometry/ellipsoid.js';
import * as so3 from '../../geometry/so3.js';
import { add, distance, dot, norm, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { toRows } from '../../linalg/dense.js';
import type { Random } from '../../support/random.js';
import { sum } from '../../support/statistics.js';
import { DEGREE } from '../odometry-noise.js';
import { BOX_FACES, type BoxFace, type MapObject } from '../results.js';
import { covarianceOf, TILTED, variable } from './fit/equations.js';
import type { SolidFit } from './fit/solid-fit.js';
import { axesOf, mapVec3, type Solid, scaledAbout } from './solid.js';
import { fitOf, parallaxOf, rangeOf, type Setting, type Track, unsupported, viewpointOf } from './track.js';

export type Belief = Pick<MapObject, 'position' | 'covariance' | 'gaussian' | 'samples' | 'box'>;
type Matrix = readonly (readonly number[])[];

/** A box leaves the upright only for a tilt this large, which must take this share and this much off the cost. */
const TILT = { angle: 10 * DEGREE, share: 0.4, cost: 6, parallax: 15 * DEGREE };
/** A face is guessed if the views leave it free by this share of the box's length there. */
const GUESSED = 0.25;
/** No form is a real object's, so a centre errs by this share of each length, however many views there are. */
const FORM_ERROR = { seen: 0.04, guessed: 0.1 };
const SAMPLES = 1000;

/** Holds the tilts, and keeps what no term touches from being singular. */
function steadied(information: Float64Array, { half }: Solid, range: number): Float64Array {
  const extra = [...mapVec3(() => (3 * range + norm(half)) ** -2), 0.3, 0.3, 0.3, 0, 1e4, 1e4];
  for (const [index, entry] of extra.entries()) information[index * (TILTED + 1)] += entry;
  return information;
}

function tiltedIfPlain(track: Track, setting: Setting): Solid {
  if (parallaxOf(track) < TILT.parallax || !track.outlines[0].masked) return track.solid;
  const fit = fitOf(unsupported(track), setting);
  const upright = fit.solve(track.solid, 5);
  const { solid, cost } = fit.solve(upright.solid, 20, TILTED);
  const plain = upright.cost - cost > Math.max(TILT.cost, TILT.share * upright.cost);
  return plain && dot(axesOf(solid)[2], setting.up) < Math.cos(TILT.angle) ? solid : track.solid;
}

function guessedFaces(seen: Float64Array, solid: Solid): BoxFace[] {
  const axes = axesOf(solid);
  return BOX_FACES.filter((_, face) => {
    const [axis, side] = [face >> 1, face % 2 ? 1 : -1];
    const row = [...axes[axis], ...mapVec3((k) => (k === axis ? side * solid.half[axis] : 0))];
    return (
      (covarianceOf(seen, [row])?.[0][0] ?? Number.POSITIVE_INFINITY) >
      (GUESSED * Math.max(2 * solid.half[axis], 0.5 * norm(solid.half))) ** 2
    );
  });
}

const matrixOf = (entry: (row: number, column: number) => number): number[][] =>
  [0, 1, 2].map((row) => [0, 1, 2].map((column) => entry(row, column)));

function centreCovariance(information: Float64Array, solid: Solid, guessed: readonly BoxFace[]): number[][] {
  const fitted = covarianceOf(information, [0, 1, 2].map(variable));
  const errors = axesOf(solid).map((direction, axis) => {
    const isGuessed = guessed.some((face) => face[1] === 'xyz'[axis]);
    const length = Math.max(2 * solid.half[axis], 0.5 * norm(solid.half));
    return scale(direction, length * (isGuessed ? FORM_ERROR.guessed : FORM_ERROR.seen));
  });
  return matrixOf((i, j) => (fitted?.[i][j] ?? 0) + sum(errors.map((error) => error[i] * error[j])));
}

/** Particles along the line of sight, weighted by how well the solid fits at each distance, and spread across it. */
function drawParticles(fit: SolidFit, solid: Solid, viewpoint: Vec3, covariance: Matrix, random: Random): Vec3[] {
  const step = 0.04;
  const logFactors = Array.from({ length: 121 }, (_, index) => (index - 60) * step);
  const costs = logFactors.map((logFactor) => fit.cost(scaledAbout(solid, viewpoint, Math.exp(logFactor))));
  const least = Math.min(...costs);
  // Halved, since the other variables would give way a little at each distance.
  const weights = costs.map((cost) => Math.exp((least - cost) / 2));
  const total = sum(weights);
  const sight = subtract(solid.centre, viewpoint);
  const ray = normalize(sight);
  const { semiAxes, rotation } = covarianceEllipsoid(covariance);
  let [cell, reached] = [0, weights[0]];
  return Array.from({ length: SAMPLES }, (_, index) => {
    while (reached < (total * (index + 0.5)) / SAMPLES) reached += weights[++cell];
    const noise = so3.apply(
      rotation,
      mapVec3((axis) => semiAxes[axis] * random.normal()),
    );
    const sideways = subtract(noise, scale(ray, dot(noise, ray)));
    return add(viewpoint, scale(add(sight, sideways), Math.exp(logFactors[cell] + step * (random.uniform() - 0.5))));
  });
}

/**
 * A track's box and what is believed of its centre. `pathCovariance` is what the path's own error adds. The belief
 * is Gaussian once the views alone, without any usual size, fix the distance to the share `gaussianBelow`.
 */
export function believe(
  track: Track,
  setting: Setting,
  pathCovariance: Matrix,
  gaussianBelow: number,
  random: Random,
): Belief {
  const solid = tiltedIfPlain(track, setting);
  const fit = fitOf(solid === track.solid ? track : unsupported(track), setting);
  const [range, viewpoint] = [rangeOf(track), viewpointOf(track)];
  const seen = fit.information(solid, 'seen');
  const recession = [...subtract(solid.centre, viewpoint), 1, 1, 1];
  const depthInformation = sum(recession.flatMap((a, i) => recession.map((b, j) => a * b * seen[i * TILTED + j])));
  const gaussian = track.origin !== undefined || depthInformation * gaussianBelow ** 2 > 1;
  const guessed = gaussian ? guessedFaces(steadied(seen, solid, range), solid) : [...BOX_FACES];
  const own = centreCovariance(steadied(fit.information(solid, 'bounds'), solid, range), solid, guessed);
  const covariance = matrixOf((i, j) => own[i][j] + pathCovariance[i][j]);
  const boxOf = ({ centre, half, rotation }: Solid): Belief['box'] => ({
    centre,
    size: scale(half, 2),
    rotation,
    ...(guessed.length > 0 && { guessed }),
  });
  if (gaussian) return { position: solid.centre, covariance, gaussian, box: boxOf(solid) };
  const samples = drawParticles(fit, solid, viewpoint, covariance, random);
  const moments = particleMoments(Float64Array.from(samples.flat()), 3);
  const position = mapVec3((axis) => moments.mean[axis]);
  const placed = scaledAbout(solid, viewpoint, distance(position, viewpoint) / distance(solid.centre, viewpoint));
  return {
    position,
    covariance: toRows(moments.covariance, 3),
    gaussian,
    samples,
    box: boxOf({ ...placed, centre: position }),
  };
}
