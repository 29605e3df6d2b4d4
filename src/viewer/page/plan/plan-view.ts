import * as so3 from '../../../geometry/so3.js';
import type { Vec2, Vec3 } from '../../../geometry/vector.js';
import { clamp, quantile } from '../../../support/statistics.js';

/** Pixels kept clear around the subject: for its dimensions and, above and below, for the controls. */
const MARGIN = { x: 44, y: 64 };
const ZOOM = { least: 0.1, most: 200 };

/**
 * Where the map lies on the plan's canvas. The subject fits it, until the reader pans or zooms.
 *
 * @example
 * const view = new PlanView();
 * view.fit(planFromMap, subject);
 * view.resize(width, height);
 * const [x, y] = view.toPixel(point);
 */
export class PlanView {
  #planFromMap = so3.identity;
  #middle: Vec2 = [0, 0];
  #span: Vec2 = [1, 1];
  #size: Vec2 = [1, 1];
  #centre = this.#middle;
  #zoom = 1;

  /** Whether the reader has left it as it was fitted. */
  get isFitted(): boolean {
    return this.#centre === this.#middle;
  }

  fit(planFromMap: so3.Quaternion, subject: readonly Vec3[]): void {
    this.#planFromMap = planFromMap;
    const levelled = subject.map((point) => so3.apply(planFromMap, point));
    const [[left, right], [bottom, top]] = [0, 1].map((axis) => {
      const values = levelled.map((point) => point[axis]);
      return [quantile(values, 0), quantile(values, 1)];
    });
    const least = Math.max(right - left, top - bottom) / 10 || 1;
    this.#middle = [(left + right) / 2, (bottom + top) / 2];
    this.#span = [Math.max(least, right - left), Math.max(least, top - bottom)];
    this.#centre = this.#middle;
    this.#zoom = 1;
  }

  get pixelsPerUnit(): number {
    const room = (length: number, margin: number): number => Math.max(0.7 * length, length - 2 * margin);
    const [width, height] = this.#size;
    return this.#zoom * Math.min(room(width, MARGIN.x) / this.#span[0], room(height, MARGIN.y) / this.#span[1]);
  }

  readonly toPixel = (point: Vec3): Vec2 => {
    const [x, y] = so3.apply(this.#planFromMap, point);
    const { pixelsPerUnit } = this;
    return [
      this.#size[0] / 2 + (x - this.#centre[0]) * pixelsPerUnit,
      this.#size[1] / 2 - (y - this.#centre[1]) * pixelsPerUnit,
    ];
  };

  resize(width: number, height: number): void {
    this.#size = [width, height];
  }

  pan(right: number, down: number): void {
    this.#centre = [this.#centre[0] - right / this.pixelsPerUnit, this.#centre[1] + down / this.pixelsPerUnit];
  }

  /** What lies under the pixel stays there. */
  zoom(factor: number, [x, y]: Vec2): void {
    const [right, down] = [x - this.#size[0] / 2, y - this.#size[1] / 2];
    this.pan(-right, -down);
    this.#zoom = clamp(this.#zoom * factor, ZOOM.least, ZOOM.most);
    this.pan(right, down);
  }
}
