import type { Camera } from '../../geometry/camera.js';
import type { Pose3 } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { distance, dot, normalize, subtract, type Vec3 } from '../../geometry/vector.js';
import { median } from '../../support/statistics.js';
import { assignOneToOne } from '../assignment.js';
import { DEGREE } from '../odometry-noise.js';
import { rayOf, type Sighting, sizeOf } from '../sightings/sighting.js';

interface Ray {
  readonly origin: Vec3;
  readonly direction: Vec3;
  /** The object's apparent deviation, in radians. */
  readonly width: number;
  readonly label: string;
  readonly keyframe: number;
}

/** An object followed by its direction alone, since no length is known yet. */
interface Trail {
  readonly first: Ray;
  last: Ray;
  /** From the widest pair of rays that met. */
  depth?: number;
  parallax: number;
}

const GOOD_PARALLAX = 8 * DEGREE;
const LEAST_PARALLAX = 1.5 * DEGREE;
const ENOUGH_OBJECTS = 3;
/** After this many keyframes one object will do. */
const PATIENCE = 30;
const LONGEST_GAP = 3;

const angleBetween = (a: Vec3, b: Vec3): number => 2 * Math.asin(Math.min(1, distance(a, b) / 2));

/** The mean distance at which two rays meet; undefined if they miss each other or meet behind. */
function meetingDistance(a: Ray, b: Ray): number | undefined {
  const baseline = subtract(b.origin, a.origin);
  const cosine = dot(a.direction, b.direction);
  const [alongA, alongB] = [dot(baseline, a.direction), dot(baseline, b.direction)];
  const s = (alongA - cosine * alongB) / (1 - cosine * cosine);
  const t = (cosine * alongA - alongB) / (1 - cosine * cosine);
  const miss = Math.hypot(...baseline.map((value, k) => value + t * b.direction[k] - s * a.direction[k]));
  return s > 0 && t > 0 && miss < (a.width + DEGREE) * s ? (s + t) / 2 : undefined;
}

/**
 * Finds the unit of a monocular trajectory: the median distance of the first objects that can be triangulated.
 *
 * @example
 * const depth = new SceneDepth(camera);
 * for (const { pose, sightings } of keyframes) if (!depth.isSettled) depth.add(pose, sightings);
 * const unit = depth.estimate();
 */
export class SceneDepth {
  readonly #camera: Camera;
  #trails: Trail[] = [];
  #keyframes = 0;
  #start: Vec3 | undefined;
  #reach = 0;

  constructor(camera: Camera) {
    this.#camera = camera;
  }

  add(worldFromCamera: Pose3, sightings: readonly Sighting[]): void {
    const keyframe = this.#keyframes++;
    this.#start ??= worldFromCamera.translation;
    this.#reach = Math.max(this.#reach, distance(this.#start, worldFromCamera.translation));
    const rays = sightings.map(
      (sighting): Ray => ({
        origin: worldFromCamera.translation,
        direction: so3.apply(worldFromCamera.rotation, normalize(rayOf(this.#camera, sighting.pixel))),
        width: sizeOf(sighting) / this.#camera.fx,
        label: sighting.votes[0][0],
        keyframe,
      }),
    );
    const isLive = (trail: Trail): boolean => keyframe - trail.last.keyframe <= LONGEST_GAP;
    this.#trails = this.#trails.filter((trail) => isLive(trail) || trail.depth !== undefined);
    const pairings = this.#trails
      .filter(isLive)
      .flatMap((left) =>
        rays
          .filter(({ label, width }) => label === left.last.label && Math.abs(Math.log(width / left.last.width)) < 0.4)
          .map((right) => ({ left, right, cost: angleBetween(left.last.direction, right.direction) - 12 * DEGREE })),
      );
    const unmatched = new Set(rays);
    for (const { left: trail, right: ray } of assignOneToOne(pairings)) {
      unmatched.delete(ray);
      trail.last = ray;
      const parallax = angleBetween(trail.first.direction, ray.direction);
      const depth = parallax > Math.max(trail.parallax, LEAST_PARALLAX) ? meetingDistance(trail.first, ray) : undefined;
      if (depth !== undefined) Object.assign(trail, { depth, parallax });
    }
    for (const ray of unmatched) this.#trails.push({ first: ray, last: ray, parallax: 0 });
  }

  get isSettled(): boolean {
    return this.#depths(GOOD_PARALLAX).length >= (this.#keyframes < PATIENCE ? ENOUGH_OBJECTS : 1);
  }

  /** Whether any object has been triangulated. If not, {@link estimate} is a guess from the path's size. */
  get isMeasured(): boolean {
    return this.#depths(LEAST_PARALLAX).length > 0;
  }

  estimate(): number {
    const good = this.#depths(GOOD_PARALLAX);
    if (this.isMeasured) return median(good.length > 0 ? good : this.#depths(LEAST_PARALLAX));
    return this.#reach > 0 ? 10 * this.#reach : 1;
  }

  #depths(leastParallax: number): number[] {
    return this.#trails.flatMap(({ depth, parallax }) =>
      depth !== undefined && parallax >= leastParallax ? depth : [],
    );
  }
}
