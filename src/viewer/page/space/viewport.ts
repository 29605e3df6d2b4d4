import { MOUSE, PerspectiveCamera, Scene, TOUCH, Vector2, type Vector3, WebGLRenderer } from 'three';
import { OrbitControls } from 'three/addons/controls/OrbitControls.js';
import { onResize } from '../widgets/dom.js';
import { frameSubject, UP } from './framing.js';

const FLIGHT_MS = 350;

/**
 * A three.js scene with an orbiting eye, drawn only when something changed.
 *
 * @example
 * const viewport = new Viewport(canvas, context, () => placeLabels());
 * viewport.show(points, direction);
 */
export class Viewport {
  readonly scene = new Scene();
  readonly camera = new PerspectiveCamera(36, 1, 0.005, 200);
  readonly #renderer: WebGLRenderer;
  readonly #controls: OrbitControls;
  readonly #afterDraw: () => void;
  readonly #size = new Vector2(1, 1);
  #pending = false;
  #flight: ((now: number) => void) | undefined;
  /** Kept in frame through resizes, until the reader takes the controls. */
  #framed: { points: readonly Vector3[]; direction: Vector3 } | undefined;

  constructor(canvas: HTMLCanvasElement, context: WebGL2RenderingContext, afterDraw: () => void) {
    this.#renderer = new WebGLRenderer({ canvas, context, alpha: true });
    this.#afterDraw = afterDraw;
    this.camera.up.copy(UP);
    this.#controls = Object.assign(new OrbitControls(this.camera, canvas), { zoomToCursor: true, maxDistance: 60 });
    this.#controls.addEventListener('change', () => this.redraw());
    this.#controls.addEventListener('start', () => {
      this.#framed = undefined;
      this.#flight = undefined;
    });
    canvas.addEventListener('webglcontextrestored', () => this.redraw());
    onResize(canvas, () => this.#resize(canvas.clientWidth, canvas.clientHeight));
  }

  redraw(): void {
    if (this.#pending) return;
    this.#pending = true;
    requestAnimationFrame((now) => {
      this.#pending = false;
      this.#flight?.(now);
      if (this.#renderer.domElement.clientWidth === 0) return;
      this.#renderer.render(this.scene, this.camera);
      this.#afterDraw();
    });
  }

  /** Whether the reader has left the eye where `show` put it. */
  get isFramed(): boolean {
    return this.#framed !== undefined;
  }

  /** Moves the eye along with a scene that was moved, so that nothing seems to. */
  carry(move: (point: Vector3) => Vector3): void {
    this.#flight = undefined;
    this.#place(move(this.camera.position), move(this.#controls.target));
  }

  dispose(): void {
    this.#renderer.dispose();
    this.#renderer.forceContextLoss();
  }

  /** Makes the view handle like a map. */
  dragToPan(): void {
    Object.assign(this.#controls.mouseButtons, { LEFT: MOUSE.PAN, RIGHT: MOUSE.ROTATE });
    this.#controls.touches.ONE = TOUCH.PAN;
  }

  /** Frames the points, seen against `direction`. */
  show(points: readonly Vector3[], direction: Vector3): void {
    this.#framed = { points, direction };
    const { eye, target } = frameSubject(points, direction, this.camera.fov, this.#size);
    this.#fly(eye, target);
  }

  /** Frames the points without turning. */
  closeIn(points: readonly Vector3[]): void {
    this.show(points, this.camera.position.clone().sub(this.#controls.target).normalize());
  }

  /** Pans to a point if it is out of view, and otherwise leaves the reader's view alone. */
  reveal(point: Vector3): void {
    const { x, y, z } = point.clone().project(this.camera);
    if (Math.max(Math.abs(x), Math.abs(y)) < 0.9 && Math.abs(z) < 1) return;
    this.#framed = undefined;
    this.#fly(this.camera.position.clone().sub(this.#controls.target).add(point), point);
  }

  #fly(eye: Vector3, target: Vector3): void {
    const from = { eye: this.camera.position.clone(), target: this.#controls.target.clone(), time: performance.now() };
    const duration = matchMedia('(prefers-reduced-motion)').matches ? 0 : FLIGHT_MS;
    this.#flight = (now) => {
      const progress = now >= from.time + duration ? 1 : Math.max(0, now - from.time) / FLIGHT_MS;
      const eased = progress * progress * (3 - 2 * progress);
      if (progress === 1) this.#flight = undefined;
      this.#place(from.eye.clone().lerp(eye, eased), from.target.clone().lerp(target, eased));
    };
    this.redraw();
  }

  #place(eye: Vector3, target: Vector3): void {
    this.camera.position.copy(eye);
    this.#controls.target.copy(target);
    this.#controls.update();
    this.redraw();
  }

  #resize(width: number, height: number): void {
    if (width === 0 || height === 0) return;
    this.#renderer.setDrawingBufferSize(width, height, Math.min(2, devicePixelRatio));
    this.#size.set(width, height);
    this.camera.aspect = width / height;
    this.camera.updateProjectionMatrix();
    this.redraw();
    if (!this.#framed) return;
    const { eye, target } = frameSubject(this.#framed.points, this.#framed.direction, this.camera.fov, this.#size);
    this.#flight = undefined;
    this.#place(eye, target);
  }
}
