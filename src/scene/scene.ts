import { type Camera, resizeCamera } from '../geometry/camera.js';
import type { Similarity } from '../geometry/sim3.js';
import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import type { Vec3 } from '../geometry/vector.js';
import { type ScenePoint, unlink, type View } from './elements.js';
import { catchUp, type Follower, follow } from './followers.js';
import { type Lens, PLAIN } from './lens.js';
import { anchorsIn, pointsOf } from './visibility.js';

export interface SceneObject {
  readonly id: number;
  readonly label: string;
  readonly position: Vec3;
}

const byTime = (a: View, b: View): number => a.time - b.time;

/**
 * The one model of a place, in one frame of reference: a lens, keyframes with the points that they see, the frames
 * between them, and objects. Points are reached through the keyframes' observations.
 *
 * @example
 * const scene = new Scene(new Lens(camera, 'calibrated'));
 * scene.add(new View(0, 0, se3.identity));
 * scene.join(other, sceneFromOther);
 */
export class Scene {
  readonly lens: Lens;
  /** Of the video. The lens may describe a reduced copy of it. */
  size: Readonly<Record<'width' | 'height', number>>;
  /** That of `camera`, where the video zooms. */
  magnification = 1;
  /** The keyframes, in the order of time. */
  readonly views: View[] = [];
  /** A leader that is itself a follower comes later in this list. */
  readonly followers: Follower[] = [];
  /** Set once the path is final: moving the scene does not move them. */
  objects: readonly SceneObject[] = [];
  /** The visit before this one. It has a lens of its own, and nothing here changes or moves it. */
  earlier?: Scene;
  /** The identity, until a scene with an earlier visit is moved. */
  earlierFromScene = sim3.identity;

  constructor(lens: Lens) {
    this.lens = lens;
    this.size = { width: lens.given.width, height: lens.given.height };
  }

  /** Whether it sees points of an earlier visit, which tie the two together. */
  get isAnchored(): boolean {
    return this.earlier !== undefined && this.views.some((view) => anchorsIn(view) > 0);
  }

  /** This visit and those before it, the latest first. */
  get visits(): Scene[] {
    return [this, ...(this.earlier?.visits ?? [])];
  }

  /** The one camera in whose pixels a run's results are. */
  get camera(): Camera {
    return this.cameraAt(this.magnification);
  }

  /** For the full-size video, with what was learnt about the lens. */
  cameraAt(magnification: number, [right, down] = PLAIN.shift): Camera {
    const { camera } = this.lens;
    const { width, height } = this.size;
    const sized = width === camera.width && height === camera.height ? camera : resizeCamera(camera, width, height);
    const [across, up] = [(this.lens.given.fx * width) / camera.width, (this.lens.given.fy * height) / camera.height];
    const [cx, cy] = [sized.cx + across * right, sized.cy + up * down];
    return { ...sized, fx: sized.fx * magnification, fy: sized.fy * magnification, cx, cy };
  }

  add(view: View): void {
    const index = this.views.findLastIndex(({ time }) => time <= view.time);
    view.scale = this.views[Math.max(0, index)]?.scale ?? 1;
    this.views.splice(index + 1, 0, view);
  }

  /** Makes a follower of the keyframe at this index, which must have one on either side. */
  retire(index: number): void {
    const [view] = this.views.splice(index, 1);
    for (const observation of [...view.observations]) unlink(observation);
    view.appearance = undefined;
    this.followers.push(follow(view, this.views[index - 1], this.views[index]));
  }

  /** Keyframes and followers in the order of time, with the followers' poses brought up to date. */
  allViews(): View[] {
    for (const follower of this.followers.toReversed()) catchUp(follower);
    return [...this.views, ...this.followers.map(({ view }) => view)].sort(byTime);
  }

  /** Changes the frame of reference, for the anchors too. */
  transform(newFromOld: Similarity): void {
    for (const point of pointsOf(this.views)) movePoint(point, newFromOld);
    for (const view of this.views) moveView(view, newFromOld);
    if (this.earlier) this.earlierFromScene = sim3.compose(this.earlierFromScene, sim3.inverse(newFromOld));
  }

  /** Takes in another scene of the same lens, which is of no use afterwards. */
  join(other: Scene, thisFromOther: Similarity): void {
    other.transform(thisFromOther);
    if (!this.earlier) [this.earlier, this.earlierFromScene] = [other.earlier, other.earlierFromScene];
    for (const view of other.views) this.views.push(view);
    this.views.sort(byTime);
    for (const follower of other.followers) this.followers.push(follower);
  }
}

function movePoint(point: ScenePoint, newFromOld: Similarity): void {
  point.origin = sim3.apply(newFromOld, point.origin);
  point.direction = so3.apply(newFromOld.rotation, point.direction);
  point.rescale(newFromOld.scale);
}

function moveView(view: View, newFromOld: Similarity): void {
  view.worldFromCamera = sim3.applyToPose(newFromOld, view.worldFromCamera);
  view.scale *= newFromOld.scale;
}

/** Moves each view by its own `newFromOld`, and every point but the anchors with the view that first saw it. */
export function transformViews(changes: ReadonlyMap<View, Similarity>): void {
  for (const point of pointsOf(changes.keys())) {
    const newFromOld = changes.get(point.observations[0].view);
    if (newFromOld && !point.isAnchor) movePoint(point, newFromOld);
  }
  for (const [view, newFromOld] of changes) moveView(view, newFromOld);
}
