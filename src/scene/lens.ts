import { type Camera, project, unproject } from '../geometry/camera.js';
import type { Vec2, Vec3 } from '../geometry/vector.js';
import { applyWarp, invertWarp, type Warp } from '../geometry/warp.js';
import { bulgeAt, bulgeOf, foldOptics } from './optics.js';

/**
 * Where a feature was seen on the plane z = 1 of the given camera; how fast it moved there, per second; and the upper
 * triangle of the square root of its information. An array, since V8 would box an object's numbers one by one.
 * It is rounded to single precision, as it will be saved, so that a loaded scene is exactly the one that was.
 */
export type Measurement = readonly [
  u: number,
  v: number,
  speedU: number,
  speedV: number,
  rootUU: number,
  rootUV: number,
  rootVV: number,
];

/** xx, xy and yy, in pixels². */
export type PixelCovariance = readonly [number, number, number];

/** The window of the sensor that a picture shows, where a zoom or a stabiliser changes it. */
export interface Framing {
  /** How far the lens was zoomed in, against the start of the video. */
  readonly magnification: number;
  /** How far the principal point had moved, on the plane z = 1. */
  readonly shift: Vec2;
}

export const PLAIN: Framing = { magnification: 1, shift: [0, 0] };

export const CORRECTION_COUNT = 8;

// Prior deviations. They are far tighter than the real uncertainty, since thousands of measurements that share
// their errors weigh against them. Even a calibration file often holds nominal values, a few percent off.
const HELD = 1e-9;
const OPTICS = {
  guessed: { zoom: 0.1, radial: 0.02, shift: 0.002 },
  calibrated: { zoom: 0.003, radial: 0.003, shift: 0.001 },
  fixed: { zoom: HELD, radial: HELD, shift: HELD },
};
const WIDE = 0.05;
/** For the radial terms of a lens with a profile, which are large and nearly cancel. */
const FREE = 0.5;
export const UNUSUAL_OPTICS = ['radial', 'shift', 'profile'] as const;
export type Optic = (typeof UNUSUAL_OPTICS)[number];
/** Seconds per unit of the plane z = 1. */
const DELAY_DEVIATION = 0.01;

/** How far the given camera is to be believed. A `fixed` one is never changed. */
export const LENS_TRUSTS = ['guessed', 'calibrated', 'fixed'] as const;
export type LensTrust = (typeof LENS_TRUSTS)[number];

/**
 * The camera, with the corrections that bundle adjustment learns. A ray (x, y, 1) is measured at
 * `m = (1 + zoom) (1 + radial |m - shift|²) (x, y) + shift + (delayU u + delayV v) · speed`. The radial term is the
 * division model, whose one number fits barrel and fisheye lenses alike. A lens with a
 * `profile`, as moulded ones have, gets terms in the radius's fourth and sixth power too. The last term is a rolling shutter's; it runs
 * along u in video that was filmed upright.
 */
export class Lens {
  readonly given: Camera;
  readonly trust: LensTrust;
  readonly rollingShutter: boolean;
  /** zoom, radial, delayU, delayV, shiftU, shiftV, and the profile's two. */
  readonly corrections = new Float64Array(CORRECTION_COUNT);
  /** The optics that the video has shown to be far from a usual lens's. Their priors are wide. */
  unusual: readonly Optic[] = [];
  /** Whether the given camera has no distortion, which spares each measurement a search. */
  readonly #isIdeal: boolean;

  constructor(given: Camera, trust: LensTrust, rollingShutter = true) {
    this.given = given;
    this.#isIdeal = given.model === 'pinhole' && given.distortion.every((term) => term === 0);
    // The corrections cannot be folded into the fisheye model.
    this.trust = given.model === 'fisheye' ? 'fixed' : trust;
    this.rollingShutter = rollingShutter;
  }

  /** The prior deviation of each correction from zero. */
  get deviations(): number[] {
    const [radial, shift] = (['radial', 'shift'] as const).map((optic) =>
      this.unusual.includes(optic) ? WIDE : OPTICS[this.trust][optic],
    );
    const profile = this.unusual.includes('profile') ? FREE : HELD;
    const delay = this.rollingShutter ? DELAY_DEVIATION : HELD;
    return [OPTICS[this.trust].zoom, Math.max(radial, profile), delay, delay, shift, shift, profile, profile];
  }

  /** The given camera with the learnt optics folded in. */
  get camera(): Camera {
    return this.trust === 'fixed' ? this.given : foldOptics(this.given, this.corrections);
  }

  /**
   * Undefined where the lens has no forward ray. `velocity` is in pixels per second. The view's framing is
   * taken out here, so that all measurements are of one lens.
   */
  measure(
    pixel: Vec2,
    velocity: Vec2,
    [xx, xy, yy]: PixelCovariance,
    { magnification, shift } = PLAIN,
  ): Measurement | undefined {
    const { fx, fy, cx, cy } = this.given;
    const ray = this.#isIdeal ? [(pixel[0] - cx) / fx, (pixel[1] - cy) / fy] : unproject(this.given, pixel);
    if (!ray) return undefined;
    const [u, v] = ray;
    const pixelsPerUnit = this.#pixelsPerUnit(u, v);
    const [a, b, c, d] = pixelsPerUnit;
    const determinant = xx * yy - xy * xy;
    const uu = (yy * a * a - 2 * xy * a * c + xx * c * c) / determinant;
    const uv = (yy * a * b - xy * (a * d + b * c) + xx * c * d) / determinant;
    const vv = (yy * b * b - 2 * xy * b * d + xx * d * d) / determinant;
    const [speedU, speedV] = applyWarp(invertWarp(pixelsPerUnit), velocity);
    const root = Math.sqrt(uu);
    const [shiftU, shiftV] = [this.corrections[4], this.corrections[5]];
    return [
      Math.fround(shiftU + (u - shiftU - shift[0]) / magnification),
      Math.fround(shiftV + (v - shiftV - shift[1]) / magnification),
      Math.fround(speedU / magnification),
      Math.fround(speedV / magnification),
      Math.fround(root * magnification),
      Math.fround((uv / root) * magnification),
      Math.fround(Math.sqrt(vv - (uv * uv) / uu) * magnification),
    ];
  }

  /** A velocity in pixels, at (u, v), as a speed on the plane z = 1. */
  speedOf(u: number, v: number, velocity: Vec2): Vec2 {
    return applyWarp(invertWarp(this.#pixelsPerUnit(u, v)), velocity);
  }

  /** The direction of a measurement in the camera's frame, at z = 1. */
  rayOf([u, v, speedU, speedV]: Measurement): Vec3 {
    const [zoom, , , , shiftU, shiftV] = this.corrections;
    const delay = this.delayOf(u, v);
    const gain = (1 + zoom) * bulgeOf(this.corrections, (u - shiftU) ** 2 + (v - shiftV) ** 2);
    return [(u - shiftU - delay * speedU) / gain, (v - shiftV - delay * speedV) / gain, 1];
  }

  /** The pixel of a direction in the camera's frame, for a feature at rest. */
  pixelOf([x, y, z]: Vec3, { magnification, shift } = PLAIN): Vec2 | undefined {
    const { corrections } = this;
    const zoom = 1 + corrections[0];
    const factor = magnification * zoom * bulgeAt(corrections, (zoom * zoom * (x * x + y * y)) / (z * z));
    return factor > 0
      ? project(this.given, [
          x * factor + z * (corrections[4] + shift[0]),
          y * factor + z * (corrections[5] + shift[1]),
          z,
        ])
      : undefined;
  }

  /** How many seconds after the middle of the picture (u, v) is exposed. */
  delayOf(u: number, v: number): number {
    return this.corrections[2] * u + this.corrections[3] * v;
  }

  /** About the same, for a pixel. */
  delayAt([x, y]: Vec2): number {
    const { fx, fy, cx, cy } = this.given;
    return this.delayOf((x - cx) / fx, (y - cy) / fy);
  }

  #pixelsPerUnit(u: number, v: number): Warp {
    if (this.#isIdeal) return [this.given.fx, 0, 0, this.given.fy];
    const step = 1e-5;
    const [x, y] = project(this.given, [u, v, 1]) as Vec2;
    const [xu, yu] = project(this.given, [u + step, v, 1]) as Vec2;
    const [xv, yv] = project(this.given, [u, v + step, 1]) as Vec2;
    return [(xu - x) / step, (xv - x) / step, (yu - y) / step, (yv - y) / step];
  }
}
