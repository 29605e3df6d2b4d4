import { covarianceEllipsoid } from '../../geometry/ellipsoid.js';
import * as so3 from '../../geometry/so3.js';
import { scale, type Vec2, type Vec3 } from '../../geometry/vector.js';
import { solveSymmetric } from '../../linalg/dense.js';
import type { Extent } from '../results.js';
import { rayOf, type Sighting } from '../sightings/sighting.js';
import { type Draft, objectRadiusOf, type Trail, toCamera } from './draft.js';

/** The ellipsoid that best explains a trail's outlines. */
export interface Outline {
  readonly extent: Extent;
  /** By sighting. */
  readonly views: readonly OutlineFit[];
}

export interface OutlineFit {
  /** The log of how much narrower the mask is than the ellipsoid's outline, in x and y. Negative if wider. */
  readonly shortfall: Vec2;
  /** How far perspective puts the centre of that outline from the projection of the ellipsoid's centre, at z = 1. */
  readonly shift: Vec2;
}

/** One second moment of a mask, as a linear function of the six entries of the shape matrix. */
interface Equation {
  readonly coefficients: readonly number[];
  readonly moment: number;
  /** The size of such a moment, which makes residuals relative. */
  readonly unit: number;
  readonly isWidth: boolean;
}

/** The weight, per view, of the guess that an object is round. */
const ROUNDNESS = 0.01;
/** The shape matrix of the unit sphere. */
const SPHERE = [1, 1, 1, 0, 0, 0];
/** The thinnest that an axis may be, as a share of the mean radius. */
const THINNEST = 0.15;

/** aᵀ Q b for the entries xx, yy, zz, xy, xz, yz of Q. */
function bilinear(a: Vec3, b: Vec3): number[] {
  return [
    a[0] * b[0],
    a[1] * b[1],
    a[2] * b[2],
    a[0] * b[1] + a[1] * b[0],
    a[0] * b[2] + a[2] * b[0],
    a[1] * b[2] + a[2] * b[1],
  ];
}

/** How a sighting looks at its object: the rows of the projection's Jacobian times the depth, and the optical axis. */
interface Viewpoint {
  readonly across: Vec3;
  readonly down: Vec3;
  readonly ahead: Vec3;
  /** In radii of the object. */
  readonly depth: number;
}

function viewpointOf(
  { camera, poses }: Draft,
  { keyframe, pixel }: Sighting,
  position: Vec3,
  radius: number,
): Viewpoint {
  const { rotation } = poses[keyframe];
  const [x, y] = rayOf(camera, pixel);
  return {
    across: so3.apply(rotation, [1, 0, -x]),
    down: so3.apply(rotation, [0, 1, -y]),
    ahead: so3.apply(rotation, [0, 0, 1]),
    depth: Math.max(toCamera(poses[keyframe], position)[2] / radius, 1),
  };
}

/** An ellipsoid with shape matrix Q fills an ellipse whose covariance is J Q Jᵀ / 4, for the projection's Jacobian J. */
function equationsOf({ camera }: Draft, sighting: Sighting, { across, down, depth }: Viewpoint): Equation[] {
  const gain = 2 * depth;
  const width = (gain * sighting.spread[0]) / camera.fx;
  const height = (gain * sighting.spread[1]) / camera.fy;
  const equations = [
    { coefficients: bilinear(across, across), moment: width * width, unit: width * width, isWidth: true },
    { coefficients: bilinear(down, down), moment: height * height, unit: height * height, isWidth: true },
  ];
  if (sighting.slant === undefined) return equations;
  const unit = width * height;
  return [...equations, { coefficients: bilinear(across, down), moment: sighting.slant * unit, unit, isWidth: false }];
}

function predict(coefficients: readonly number[], shape: ArrayLike<number>): number {
  let total = 0;
  for (let k = 0; k < 6; k++) total += coefficients[k] * shape[k];
  return total;
}

/** Reweighted least squares, drawn toward a sphere in the directions that no view shows. */
function fitShape(equations: readonly Equation[], views: number): ArrayLike<number> {
  let shape: ArrayLike<number> = SPHERE;
  for (let round = 0; round < 5; round++) {
    const normal = new Float64Array(36);
    const pull = Float64Array.from(SPHERE, (entry) => entry * ROUNDNESS * views);
    for (let k = 0; k < 6; k++) normal[7 * k] = ROUNDNESS * views * (k < 3 ? 1 : 2);
    for (const equation of equations) {
      const predicted = predict(equation.coefficients, shape);
      const unit = equation.isWidth && round > 0 ? Math.max(predicted, equation.unit) : Math.max(equation.unit, 0.5);
      const excess = round === 0 ? 0 : (predicted - equation.moment) / unit;
      // Occlusion only ever shrinks a mask, so a small one is doubted sooner than a large one.
      const weight = 1 / (unit * unit * (1 + (excess / (equation.isWidth && excess > 0 ? 0.15 : 0.3)) ** 2));
      for (let row = 0; row < 6; row++) {
        const weighted = weight * equation.coefficients[row];
        pull[row] += weighted * equation.moment;
        for (let k = 0; k <= row; k++) normal[6 * row + k] += weighted * equation.coefficients[k];
      }
    }
    shape = solveSymmetric(normal, pull) ?? shape;
  }
  return shape;
}

export function fitOutline(draft: Draft, trail: Trail): Outline {
  const radius = objectRadiusOf(draft, trail);
  const viewpoints = trail.sightings.map((sighting) => viewpointOf(draft, sighting, trail.position, radius));
  const equations = trail.sightings.map((sighting, index) => equationsOf(draft, sighting, viewpoints[index]));
  const shape = fitShape(equations.flat(), equations.length);
  const views = viewpoints.map(({ across, down, ahead, depth }, index): OutlineFit => {
    const shortfall = ({ coefficients, moment }: Equation): number =>
      Math.log(Math.max(predict(coefficients, shape), THINNEST ** 2) / moment) / 2;
    const shift = (axis: Vec3): number => -predict(bilinear(axis, ahead), shape) / Math.max(depth, 2) ** 2;
    return {
      shortfall: [shortfall(equations[index][0]), shortfall(equations[index][1])],
      shift: [shift(across), shift(down)],
    };
  });
  const { semiAxes, rotation } = covarianceEllipsoid([
    [shape[0], shape[3], shape[4]],
    [shape[3], shape[1], shape[5]],
    [shape[4], shape[5], shape[2]],
  ]);
  const [a, b, c] = semiAxes.map((length) => Math.max(length, THINNEST));
  return { extent: { semiAxes: scale([a, b, c], radius), rotation }, views };
}
