// Views, points and the observations that link them. They refer to each other, so they share a file.
import * as se3 from '../geometry/se3.js';
import type { Similarity } from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { add, norm, normalize, scale, subtract, type Vec3 } from '../geometry/vector.js';
import type { Warp } from '../geometry/warp.js';
import { type Framing, type Lens, type Measurement, PLAIN } from './lens.js';
import type { Colour } from './map-point.js';
import type { Box } from './mask.js';
import type { Patch } from './patch.js';

export interface Observation {
  readonly view: View;
  readonly point: ScenePoint;
  measurement: Measurement;
  /** The picture to look for next, and how it was warped here. */
  readonly patch: Patch;
  readonly warp: Warp;
}

/** What place recognition keeps of a keyframe. */
export interface Appearance {
  readonly descriptors: Int32Array;
  /** The point behind each descriptor. */
  readonly points: readonly ScenePoint[];
}

/** A frame and its pose. Keyframes are the views that a scene holds. */
export class View implements Framing {
  /** An index into the video, or -1 where there is no picture. */
  readonly frame: number;
  /** Seconds, on the video's clock. */
  readonly time: number;
  readonly observations = new Set<Observation>();
  appearance?: Appearance;
  /** The objects detected here, each with its box in the full-size image. */
  readonly sightings: { readonly object: number; readonly box: Box }[] = [];
  /** The product of the changes of scale that loops and merges have brought here. */
  scale = 1;
  magnification = PLAIN.magnification;
  shift = PLAIN.shift;
  /** The motion that a stabiliser hid, which the tracker has added to the measurements' speeds. It is not saved. */
  shiftSpeed = PLAIN.shift;
  /** See `misfitOf`. */
  misfit = 1;
  /** The rotation matrix of `worldFromCamera`, row-major, and then the centre: for inner loops. */
  readonly packed = new Float64Array(12);
  #pose = se3.identity;

  constructor(frame: number, time: number, worldFromCamera: se3.Pose3) {
    this.frame = frame;
    this.time = time;
    this.worldFromCamera = worldFromCamera;
  }

  get worldFromCamera(): se3.Pose3 {
    return this.#pose;
  }

  set worldFromCamera(pose: se3.Pose3) {
    this.#pose = pose;
    this.packed.set(so3.toMatrix(pose.rotation));
    this.packed.set(pose.translation, 9);
  }

  /** Takes on that framing. Its measurements must follow. */
  frameAs({ magnification, shift }: Framing): this {
    this.magnification = magnification;
    this.shift = shift;
    return this;
  }

  get centre(): Vec3 {
    return this.#pose.translation;
  }

  /** Applies six entries of `step`: a turn in the camera's frame, then a shift in the world's. */
  move(step: Float64Array): void {
    this.worldFromCamera = {
      rotation: so3.normalize(so3.compose(this.#pose.rotation, so3.exp([step[0], step[1], step[2]]))),
      translation: add(this.centre, [step[3], step[4], step[5]]),
    };
  }

  /** `worldFromCamera`, with the view's `scale`. */
  get similarity(): Similarity {
    return { ...this.#pose, scale: this.scale };
  }

  /** The point in the camera's frame, times its `nearness`. */
  directionTo({ packed: point }: ScenePoint): Vec3 {
    const pose = this.packed;
    const x = point[3] + point[6] * (point[0] - pose[9]);
    const y = point[4] + point[6] * (point[1] - pose[10]);
    const z = point[5] + point[6] * (point[2] - pose[11]);
    return [
      pose[0] * x + pose[3] * y + pose[6] * z,
      pose[1] * x + pose[4] * y + pose[7] * z,
      pose[2] * x + pose[5] * y + pose[8] * z,
    ];
  }
}

/** The relative deviations of a distance under which a point counts as triangulated, and as well measured. */
const TRIANGULATED = 0.15;
const WELL_MEASURED = 0.03;

export const POINT_STATE = 10;

/**
 * A point at `origin + direction / nearness`. In this form it constrains rotation from its second sighting on,
 * long before its distance is known, and may lie at infinity.
 */
export class ScenePoint {
  /** In the order of their making. */
  readonly observations: Observation[] = [];
  /** Origin, direction and nearness: for inner loops. */
  readonly packed = new Float64Array(7);
  nearnessDeviation = 0;
  /** A weak prior, which carries the scale through stretches without parallax. */
  expectedNearness = 0;
  priorDeviation = 0;
  /** Lower for a feature that fits poorly over its whole track. */
  trust = 1;
  /** Failed searches since it was last seen. Infinite once it has proved unreliable. */
  misses = 0;
  /** Unset until the point has been seen in a colour image. */
  colour?: Colour;
  /** An anchor is a point of an earlier visit. It stays where that visit put it, and so holds this one's frame. */
  isAnchor = false;
  /** How that visit saw it, and through which lens. Only the tracker has these, and they are not saved. */
  earlier?: { readonly lens: Lens; readonly observations: Observation[] };

  get origin(): Vec3 {
    return [this.packed[0], this.packed[1], this.packed[2]];
  }

  set origin(origin: Vec3) {
    this.packed.set(origin);
  }

  /** A unit vector. */
  get direction(): Vec3 {
    return [this.packed[3], this.packed[4], this.packed[5]];
  }

  set direction([x, y, z]: Vec3) {
    this.packed[3] = x;
    this.packed[4] = y;
    this.packed[5] = z;
  }

  get nearness(): number {
    return this.packed[6];
  }

  set nearness(nearness: number) {
    this.packed[6] = nearness;
  }

  get triangulated(): boolean {
    return this.nearnessDeviation < TRIANGULATED * this.nearness;
  }

  get isWellMeasured(): boolean {
    return this.isAnchor || (this.observations.length > 2 && this.nearnessDeviation < WELL_MEASURED * this.nearness);
  }

  get position(): Vec3 {
    return add(this.origin, scale(this.direction, 1 / this.nearness));
  }

  /** Forgets the distance: the point lies along an observation, by default its first, about as near as `nearness`. */
  reset(lens: Lens, nearness: number, along?: Observation): void {
    this.aim(lens, along);
    this.nearness = this.expectedNearness = this.nearnessDeviation = this.priorDeviation = nearness;
  }

  /** Points it along an observation, from where that view now stands. */
  aim(lens: Lens, { view, measurement } = this.observations[0]): void {
    this.origin = view.centre;
    this.direction = so3.apply(view.worldFromCamera.rotation, normalize(lens.rayOf(measurement)));
  }

  /** The same point, from another origin. */
  rebase(origin: Vec3): void {
    const direction = add(this.direction, scale(subtract(this.origin, origin), this.nearness));
    this.origin = origin;
    this.direction = normalize(direction);
    this.rescale(norm(direction));
  }

  /** Writes the estimate as `POINT_STATE` numbers, for `load`. */
  save(states: Float64Array, at: number): void {
    for (let index = 0; index < 7; index++) states[at + index] = this.packed[index];
    states[at + 7] = this.nearnessDeviation;
    states[at + 8] = this.expectedNearness;
    states[at + 9] = this.priorDeviation;
  }

  load(states: Float64Array, at: number): void {
    for (let index = 0; index < 7; index++) this.packed[index] = states[at + index];
    this.nearnessDeviation = states[at + 7];
    this.expectedNearness = states[at + 8];
    this.priorDeviation = states[at + 9];
  }

  /** Multiplies the distance from the origin. */
  rescale(factor: number): void {
    this.nearness /= factor;
    this.nearnessDeviation /= factor;
    this.expectedNearness /= factor;
    this.priorDeviation /= factor;
  }
}

export function link(observation: Observation): void {
  observation.view.observations.add(observation);
  observation.point.observations.push(observation);
}

export function unlink(observation: Observation): void {
  if (!observation.view.observations.delete(observation)) return;
  const { observations } = observation.point;
  observations.splice(observations.indexOf(observation), 1);
}
