import type { Camera } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import { add, distance, dot, normalize, scale, subtract, type Vec3 } from '../../src/geometry/vector.js';
import type { Detection } from '../../src/scene/detection.js';
import { type Box, encodeMask } from '../../src/scene/mask.js';
import type { Random } from '../../src/support/random.js';
import { clamp } from '../../src/support/statistics.js';
import type { FloorPlan } from './floor-plan.js';
import { CLASSES, randomClass, type SimulatedObject } from './furniture.js';
import { normalVector } from './odometry.js';
import { clipToImage, contains, type Outline, outlineOf, visiblePart } from './outline.js';

export interface DetectorOptions {
  /** Whether detections have masks as well as boxes. */
  readonly masks: boolean;
  /** The share of clear views that are missed. Misses come in runs; small and hidden objects are missed more. */
  readonly missRate: number;
  /** The chance, per keyframe, of a detection where there is nothing. */
  readonly falseRate: number;
  /** The share of detections with a wrong label. */
  readonly wrongLabelRate: number;
  /** How far an object's apparent centre moves with the viewpoint: σ per axis, over its middle semi-axis. */
  readonly viewpointBias: number;
  /** The jitter of a box's edges, as a multiple of σ = 0.7 px + 1.5% of its side. */
  readonly jitter: number;
}

export interface Sighting {
  readonly detection: Detection;
  /** The index of the object seen; undefined for a false detection. */
  readonly source?: number;
}

interface View {
  readonly source: number;
  readonly outline: Outline;
  readonly depth: number;
}

const MAX_RANGE = 6.5;
/** The chance that a missed object is missed in the next keyframe too. */
const MISS_PERSISTENCE = 0.5;

/**
 * A detector's view of the simulated office, with a real one's faults. Call `detect` for each keyframe in turn.
 *
 * @example
 * const detector = new SimulatedDetector(camera, plan, objects, options, random);
 * const sightings = truth.map((pose, keyframe) => detector.detect(pose, keyframe));
 */
export class SimulatedDetector {
  readonly #camera: Camera;
  readonly #plan: FloorPlan;
  readonly #objects: readonly SimulatedObject[];
  readonly #options: DetectorOptions;
  readonly #random: Random;
  /** Per object and axis, a wave over viewing directions: real objects are not ellipsoids, each in its own way. */
  readonly #waves: readonly (readonly { frequency: Vec3; phase: number }[])[];
  readonly #missed: boolean[];

  constructor(
    camera: Camera,
    plan: FloorPlan,
    objects: readonly SimulatedObject[],
    options: DetectorOptions,
    random: Random,
  ) {
    this.#camera = camera;
    this.#plan = plan;
    this.#objects = objects;
    this.#options = options;
    this.#random = random;
    this.#waves = objects.map(() =>
      [0, 1, 2].map(() => ({ frequency: normalVector(random, 2), phase: random.between(0, 2 * Math.PI) })),
    );
    this.#missed = objects.map(() => false);
  }

  detect(worldFromCamera: se3.Pose3, keyframe: number): Sighting[] {
    const views = this.#views(worldFromCamera, keyframe);
    const sightings = views.flatMap((view, rank) => this.#sight(view, views.slice(0, rank), worldFromCamera) ?? []);
    if (this.#random.uniform() < this.#options.falseRate) sightings.push(this.#phantom());
    return sightings.sort((a, b) => b.detection.score - a.detection.score);
  }

  /** The objects whose outline meets the image, nearest first. */
  #views(worldFromCamera: se3.Pose3, keyframe: number): View[] {
    const cameraFromWorld = se3.inverse(worldFromCamera);
    const views: View[] = [];
    this.#objects.forEach(({ position: first, moved, extent }, source) => {
      const position = moved && keyframe >= moved.keyframe ? moved.position : first;
      if (distance(position, worldFromCamera.translation) > MAX_RANGE) return;
      const direction = normalize(subtract(worldFromCamera.translation, position));
      const [x, y, z] = this.#waves[source].map(({ frequency, phase }) => Math.sin(dot(frequency, direction) + phase));
      const apparent = add(position, scale([x, y, z], Math.SQRT2 * this.#options.viewpointBias * extent.semiAxes[1]));
      const outline = outlineOf(this.#camera, cameraFromWorld, apparent, extent);
      if (!outline || Math.abs(outline.x - this.#camera.cx) > outline.halfWidth + this.#camera.width / 2) return;
      views.push({ source, outline, depth: se3.apply(cameraFromWorld, position)[2] });
    });
    return views.sort((a, b) => a.depth - b.depth);
  }

  #sight(
    { source, outline: exact, depth }: View,
    nearer: readonly View[],
    worldFromCamera: se3.Pose3,
  ): Sighting | undefined {
    const { fx, fy, cx, cy, width, height } = this.#camera;
    const outline = this.#jittered(exact);
    const clearColumns = new Map<number, boolean>();
    const unhidden = (x: number, y: number): boolean => {
      // Walls are upright and the camera nearly so: one ray serves a whole column.
      if (!clearColumns.has(x)) {
        const point = se3.apply(worldFromCamera, scale([(x - cx) / fx, (outline.y - cy) / fy, 1], depth));
        clearColumns.set(x, this.#plan.isClear(worldFromCamera.translation, point));
      }
      return clearColumns.get(x) === true && !nearer.some((other) => contains(other.outline, x, y));
    };
    const { share } = visiblePart(outline, (x, y) => x >= 0 && x <= width && y >= 0 && y <= height && unhidden(x, y));
    if (share < 0.2) return undefined;
    // Just outside the image counts as seen, so that a cut box reaches the border.
    const [marginX, marginY] = [outline.halfWidth / 10, outline.halfHeight / 10];
    const nearImage = (x: number, y: number): boolean =>
      x > -marginX && x < width + marginX && y > -marginY && y < height + marginY;
    const box = clipToImage(visiblePart(outline, (x, y) => nearImage(x, y) && unhidden(x, y)).box, this.#camera);
    const side = Math.sqrt((box[2] - box[0]) * (box[3] - box[1]));
    const clarity = clamp((side - 8) / 10, 0, 1) * clamp((share - 0.2) / 0.4, 0, 1);
    if (this.#misses(source) || this.#random.uniform() > clarity) return undefined;
    const wrong = this.#random.uniform() < this.#options.wrongLabelRate;
    const label = wrong ? this.#mistake(this.#objects[source].label) : this.#objects[source].label;
    const score = clamp(0.58 + 0.25 * clarity - (wrong ? 0.12 : 0) + 0.07 * this.#random.normal(), 0.3, 0.99);
    return {
      source,
      detection: this.#detection(label, score, box, (x, y) => contains(outline, x, y) && unhidden(x, y)),
    };
  }

  #jittered({ x, y, halfWidth, halfHeight, slant }: Outline): Outline {
    const error = (half: number): number =>
      (this.#options.jitter * (0.7 + 0.03 * half) * this.#random.normal()) / Math.SQRT2;
    return {
      x: x + error(halfWidth),
      y: y + error(halfHeight),
      halfWidth: Math.max(1, halfWidth + error(halfWidth)),
      halfHeight: Math.max(1, halfHeight + error(halfHeight)),
      slant,
    };
  }

  /** A two-state Markov chain whose long-run share of misses is `missRate`. */
  #misses(source: number): boolean {
    const { missRate } = this.#options;
    const stay = missRate === 0 ? 0 : Math.max(MISS_PERSISTENCE, missRate);
    this.#missed[source] =
      this.#random.uniform() < (this.#missed[source] ? stay : (missRate * (1 - stay)) / (1 - missRate));
    return this.#missed[source];
  }

  #mistake(label: string): string {
    const others = CLASSES.filter((candidate) => candidate.label !== label);
    const lookAlike = CLASSES.find((candidate) => candidate.label === label)?.lookAlike;
    return lookAlike && this.#random.uniform() < 0.7 ? lookAlike : randomClass(this.#random, others).label;
  }

  #phantom(): Sighting {
    const random = this.#random;
    const [x, y] = [random.between(0, this.#camera.width), random.between(0, this.#camera.height)];
    const halfWidth = 8 * 8 ** random.uniform();
    const halfHeight = halfWidth * random.between(0.6, 1.8);
    const box = clipToImage([x - halfWidth, y - halfHeight, x + halfWidth, y + halfHeight], this.#camera);
    const inside = (u: number, v: number): boolean => contains({ x, y, halfWidth, halfHeight, slant: 0 }, u, v);
    return { detection: this.#detection(randomClass(random).label, random.between(0.45, 0.8), box, inside) };
  }

  #detection(label: string, score: number, box: Box, inside: (x: number, y: number) => boolean): Detection {
    if (!this.#options.masks) return { label, score, box };
    const region: Box = [Math.floor(box[0]), Math.floor(box[1]), Math.ceil(box[2]), Math.ceil(box[3])];
    const mask = encodeMask(this.#camera.width, this.#camera.height, region, (x, y) => inside(x + 0.5, y + 0.5));
    return { label, score, box, mask };
  }
}
