// A zoom and an electronic stabiliser both show a window of the sensor that changes from view to view.
import type { Vec2 } from '../../geometry/vector.js';
import { diagonalMatrix } from '../../linalg/dense.js';
import type { View } from '../../scene/elements.js';
import { type Lens, PLAIN } from '../../scene/lens.js';
import { type Factor, huber, type Key, type RobustKernel } from '../../smoother/factor.js';
import { euclidean } from '../../smoother/manifolds.js';
import type { Smoother } from '../../smoother/smoother.js';
import { SIDE } from '../../smoother/subproblem.js';
import { VectorPrior } from '../../smoother/vector-prior.js';
import { clamp, mean, rootMeanSquare } from '../../support/statistics.js';

/** Which parts of the views' framing an adjustment may change. */
export interface Freedom {
  readonly zoom: boolean;
  readonly shift: boolean;
  /** How far the speed that flow gave a view may be off, per second on the plane z = 1. By default it is right. */
  readonly speed?: number;
}

const CHANGE = euclidean(SIDE);
const HELD = 1e-9;
/** A smaller change is what remains of one that was held. */
const NONE = 1e-8;
/** The prior deviation of a change of zoom in one adjustment. */
const ZOOM_CHANGE = 0.1;
/** That of the shift is its scatter so far, within these limits. That of its speed is `rate` times as large. */
const SHIFT = { least: 0.01, most: 0.04, rate: 7 };
/** Beyond this deviation, a step of zoom costs in proportion. So a ramp costs no more than a jump, and jitter does. */
const ZOOM_STEP = 0.001;
/**
 * Steps that cost next to nothing would add up to a creep that bends the path. So the zoom is held, with this deviation,
 * more than `reach` keyframes from a step that `zooms` and from the last one.
 */
const AT_REST = { deviation: 2e-5, zooms: 0.003, reach: 8 };

/** The change of the magnification's logarithm from one keyframe to the next: nearly always none. */
class ZoomStep implements Factor {
  readonly rows = 1;
  readonly kernel: RobustKernel | undefined;
  readonly keys: readonly Key[];
  readonly #step: number;
  readonly #deviation: number;

  /** With one key, the other keyframe stays as it is. */
  constructor(keys: readonly Key[], step: number, isAtRest: boolean) {
    this.keys = keys;
    this.kernel = isAtRest ? undefined : huber(1);
    this.#deviation = isAtRest ? AT_REST.deviation : ZOOM_STEP;
    this.#step = step;
  }

  evaluate(values: Float64Array, at: readonly number[], system: Float64Array, stride: number): void {
    const last = at.length - 1;
    system[0] = -1 / this.#deviation;
    system[SIDE * last] = 1 / this.#deviation;
    system[stride - 1] = (this.#step + values[at[last]] - (last > 0 ? values[at[0]] : 0)) / this.#deviation;
  }
}

/** The change that takes back these parts of a view's framing. */
function changeToPlain({ magnification, shift, shiftSpeed }: View, parts: Freedom): number[] {
  const back = (values: Vec2, isFree: boolean): number[] => values.map((part) => (isFree ? -part / magnification : 0));
  const speed = back(shiftSpeed, parts.shift || parts.speed !== undefined);
  return [parts.zoom ? 1 / magnification - 1 : 0, ...back(shift, parts.shift), ...speed];
}

/** Adds a variable for each `free` view's change of framing, with its priors. `views` are all keyframes, in order. */
export function addFramings(
  smoother: Smoother,
  views: readonly View[],
  free: readonly View[],
  freedom: Freedom,
): Key[] {
  const keys = new Map(free.map((view) => [view, smoother.addVariable(CHANGE, new Array<number>(SIDE).fill(0))]));
  const shift = freedom.shift ? clamp(scatterOfShift(views), SHIFT.least, SHIFT.most) : HELD;
  const speed = Math.hypot(freedom.shift ? SHIFT.rate * shift : HELD, freedom.speed ?? 0);
  const whitener = diagonalMatrix(
    [freedom.zoom ? ZOOM_CHANGE : HELD, shift, shift, speed, speed, 1].map((sigma) => 1 / sigma),
  );
  for (const [view, key] of keys) {
    smoother.addFactor(new VectorPrior(key, [...changeToPlain(view, { ...freedom, zoom: false }), 0], whitener));
  }
  if (freedom.zoom) addZoomSteps(smoother, views, keys);
  return [...keys.values()];
}

function addZoomSteps(smoother: Smoother, views: readonly View[], keys: ReadonlyMap<View, Key>): void {
  const steps = views.slice(1).map(({ magnification }, index) => Math.log(magnification / views[index].magnification));
  for (const [index, step] of steps.entries()) {
    const [before, after] = [keys.get(views[index]), keys.get(views[index + 1])];
    const free = [before, after].filter((key) => key !== undefined);
    if (free.length === 0) continue;
    const near = steps.slice(Math.max(0, index - AT_REST.reach), index + AT_REST.reach + 1);
    const isAtRest = index + AT_REST.reach < steps.length && near.every((other) => Math.abs(other) < AT_REST.zooms);
    smoother.addFactor(new ZoomStep(free, after === undefined ? -step : step, isAtRest));
  }
}

/** Takes a change of framing into the view, and out of its measurements. */
export function reframe({ corrections }: Lens, view: View, change: Float64Array): void {
  const [zoom, right, down, speedRight, speedDown] = change.map((part) => (Math.abs(part) < NONE ? 0 : part));
  const gain = 1 + zoom;
  const [centreU, centreV] = [corrections[4], corrections[5]];
  const { magnification, shift, shiftSpeed } = view;
  view.shift = [shift[0] + magnification * right, shift[1] + magnification * down];
  view.shiftSpeed = [shiftSpeed[0] + magnification * speedRight, shiftSpeed[1] + magnification * speedDown];
  view.magnification *= gain;
  for (const observation of view.observations) {
    const [u, v, speedU, speedV, rootUU, rootUV, rootVV] = observation.measurement;
    observation.measurement = [
      Math.fround(centreU + (u - centreU - right) / gain),
      Math.fround(centreV + (v - centreV - down) / gain),
      Math.fround((speedU + speedRight) / gain),
      Math.fround((speedV + speedDown) / gain),
      Math.fround(rootUU * gain),
      Math.fround(rootUV * gain),
      Math.fround(rootVV * gain),
    ];
  }
}

/** Takes back what was learnt of these parts of the view's framing. */
export function unframe(lens: Lens, view: View, parts: Freedom): void {
  reframe(lens, view, Float64Array.from(changeToPlain(view, parts)));
  if (parts.zoom) view.magnification = PLAIN.magnification;
  if (parts.shift) view.shift = view.shiftSpeed = PLAIN.shift;
}

/** The root mean square distance of the views' shifts from their mean. */
export function scatterOfShift(views: readonly View[]): number {
  const [u, v] = [0, 1].map((axis) => mean(views.map(({ shift }) => shift[axis])));
  return rootMeanSquare(views.map(({ shift }) => Math.hypot(shift[0] - u, shift[1] - v)));
}
