import type { ScenePoint, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import type { Scene } from '../../scene/scene.js';
import { anchorsIn, countShared, pointsOf, sharedPoints, typicalNearness } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { type AdjustmentOptions, adjustBundle } from '../estimators/bundle-adjustment.js';
import { refinePose } from '../estimators/resection.js';
import { misfitIn, reviewViews } from '../estimators/review.js';
import { triangulate } from '../estimators/triangulation.js';
import { adjustWithLens } from '../estimators/unusual-lens.js';
import type { Track } from '../features/tracks.js';
import type { TrackerOptions } from '../options.js';
import { PlaceQuery, type Recognition } from '../places/places.js';
import { Atlas, FIRST_GROWTH } from './atlas.js';
import { bootstrap } from './bootstrap.js';
import { Framer } from './framer.js';
import { KeyframeBuilder, type Picture } from './keyframe-builder.js';
import { nearbyAnchors, nearbyPoints, windowOf } from './local-map.js';
import { mendStart } from './mend-start.js';
import { Recognizer } from './recognizer.js';
import { startAgain } from './restart.js';
import { thinScene } from './thinning.js';

/**
 * A scene is adjusted as a whole each time it has grown by this share: often while it is young, so that the lens is
 * known early, and at a total cost that stays in proportion to its size.
 */
const GROWTH = 0.6;
/** Up to so many keyframes, one with this misfit has the lens adjusted at once. */
const YOUNG = 40;
const SURPRISE = 2;
const LOCAL = { iterations: 12, tolerance: 0.02 };
const GLOBAL = { iterations: 12, tolerance: 0.01 };
const FINAL = { iterations: 12, tolerance: 0.001 };

const pointsIn = ({ tracks }: Recognition): ScenePoint[] => tracks.map(({ point }) => point);

/** Anchors hold a scene's frame, or else its first view does. */
const movable = ({ views, earlier }: Scene): readonly View[] => (earlier ? views : views.slice(1));

/**
 * Builds scenes from keyframes: one at a time, and a new one whenever tracking is lost. It goes back to an earlier scene,
 * or merges with it, on recognising a place. A scene that recognises the `known` one moves into its frame.
 *
 * @example
 * const mapper = new Mapper(lens, new Random(0), options);
 * tracks = mapper.addKeyframe(view, picture, tracks);
 * mapper.abandon();
 * mapper.finish();
 * const { scenes } = mapper;
 */
export class Mapper {
  readonly #lens: Lens;
  readonly #random: Random;
  readonly #options: TrackerOptions;
  readonly #atlas: Atlas;
  readonly #recognizer: Recognizer;
  readonly #framer: Framer;
  /** Of the last keyframe's picture. */
  #isNoisy = false;

  constructor(lens: Lens, random: Random, options: TrackerOptions, known?: Scene) {
    this.#lens = lens;
    this.#random = random;
    this.#options = options;
    this.#atlas = new Atlas(lens, known);
    this.#recognizer = new Recognizer(this.#atlas, lens, random, options);
    this.#framer = new Framer(lens, options);
  }

  get counts(): Recognizer['counts'] {
    return this.#recognizer.counts;
  }

  /** All that have depth, as they stand. */
  get scenes(): Scene[] {
    return this.#atlas.scenes;
  }

  /** The one that keyframes go to. */
  get scene(): Scene {
    return this.#atlas.present.scene;
  }

  get hasDepth(): boolean {
    return this.#atlas.present.hasDepth;
  }

  /**
   * Whether fewer keyframes would do: the scene is past its youth, most points in view are well measured, and the
   * pictures are clean and plainly framed.
   */
  get isSettled(): boolean {
    if (!this.hasDepth || this.#atlas.present.added < YOUNG / 2 || this.#isNoisy || !this.#framer.isPlain) return false;
    const seen = [...pointsOf(this.scene.views.slice(-1))];
    return 2 * seen.filter(({ isWellMeasured }) => isWellMeasured).length > seen.length;
  }

  /** Makes a keyframe of a view that `followed` has located. Gives the tracks to go on with. */
  addKeyframe(view: View, picture: Picture, followed: readonly Track[]): Track[] {
    const query = new PlaceQuery(this.#lens, picture, this.#options);
    return this.#add(view, picture, query, followed, this.hasDepth ? undefined : this.#recognizer.relocalize(query));
  }

  /** As `addKeyframe`, for a view that optical flow has not reached. It is sought by descriptors, or gives nothing. */
  recover(view: View, picture: Picture): Track[] | undefined {
    if (!this.hasDepth) return undefined;
    const query = new PlaceQuery(this.#lens, picture, this.#options);
    const found = this.#recognizer.recover(query);
    return found && this.#add(view, picture, query, [], found);
  }

  /** Leaves the present scene, and gives it if it has depth. */
  abandon(): Scene | undefined {
    if (!this.hasDepth && this.scene.views.length > 0) this.#gainDepth(true);
    const left = this.hasDepth ? this.scene : undefined;
    this.#atlas.leave();
    return left;
  }

  /** Gives all scenes a last adjustment. */
  finish(): void {
    for (const scene of this.scenes.sort((a, b) => b.views.length - a.views.length)) {
      if (scene.views.length <= 2) continue;
      this.#adjustAll(scene, GLOBAL);
      if (!scene.earlier && scene.views.length > YOUNG / 2) mendStart(scene);
      this.#adjustAll(scene, FINAL);
    }
  }

  #add(view: View, picture: Picture, query: PlaceQuery, followed: readonly Track[], found?: Recognition): Track[] {
    const builder = new KeyframeBuilder(this.#lens, view, picture, query.options, followed);
    this.#isNoisy = query.isNoisy;
    if (found) {
      view.worldFromCamera = found.worldFromCamera;
      view.magnification = found.magnification;
      builder.refind(pointsIn(found), 2);
    } else builder.confirm();
    this.scene.add(view);
    this.#atlas.present.added++;
    if (this.hasDepth) this.#extend(view, builder, query, picture.interval);
    else if (this.#gainDepth(false)) this.#adjustAll(this.scene, FINAL);
    else this.#thin();
    builder.addCorners(query.corners, this.hasDepth ? this.#nearness() : 0);
    const seen = pointsOf([view]);
    const tracks = builder.tracks.filter(({ point }) => seen.has(point));
    view.appearance = query.appearanceOf(tracks);
    if (this.hasDepth) this.#recognizer.finder.index.add(view);
    return tracks;
  }

  #gainDepth(lastChance: boolean): boolean {
    const site = this.#atlas.present;
    if (!bootstrap(site.scene, this.#random, this.#options.minParallax, lastChance)) return false;
    site.hasDepth = true;
    site.nextGlobal = site.added + FIRST_GROWTH;
    site.isInDoubt = true;
    for (const view of site.scene.views) this.#recognizer.finder.index.add(view);
    return true;
  }

  #extend(view: View, builder: KeyframeBuilder, query: PlaceQuery, interval: number): void {
    const [lens, site, { features, window }] = [this.#lens, this.#atlas.present, this.#options];
    const { scene } = site;
    refinePose(lens, view, [...view.observations], 3);
    if (scene.earlier) builder.reclaim(nearbyAnchors([...this.#atlas.earlier], view), features / 2 - anchorsIn(view));
    const [shared, linked] = [sharedPoints(view), view.observations.size];
    builder.refind(nearbyPoints(scene.views, view, shared), 2);
    countShared(shared, view, [...view.observations].slice(linked));
    for (const { point } of view.observations) if (!point.triangulated) triangulate(lens, point);
    this.#framer.watch(view, interval);
    const framing = this.#framer.forLatest(scene.views);
    adjustBundle(lens, windowOf(movable(scene), shared, window), { ...LOCAL, framing });
    // A young lens is blamed before the points are: a rolling shutter shows only when the camera's speed changes.
    if (site.added < YOUNG && misfitIn(lens, view) > SURPRISE && this.#mayCalibrate(scene)) {
      adjustBundle(lens, movable(scene), { ...GLOBAL, framing, calibrate: true });
      site.isInDoubt ||= misfitIn(lens, view) > SURPRISE;
    }
    reviewViews(lens, [view]);
    const found = this.#recognizer.revisit(view, shared, builder.tracks, query);
    if (found) builder.reclaim(pointsIn(found), features);
    if (site.added < site.nextGlobal) return;
    if (site.isInDoubt && !scene.earlier) startAgain(scene, this.#random, this.#options.minParallax, framing);
    site.isInDoubt = false;
    this.#adjustAll(scene, GLOBAL);
    this.#thin();
    site.nextGlobal = site.added + Math.ceil(GROWTH * scene.views.length);
  }

  /** All scenes share the lens, so only the largest may change it. */
  #mayCalibrate({ views }: Scene): boolean {
    return this.#atlas.dormant.every((other) => other.scene.views.length <= views.length);
  }

  #adjustAll(scene: Scene, options: AdjustmentOptions): void {
    const { views } = scene;
    const free = movable(scene);
    const adjust = (): number => {
      const framing = this.#framer.forAll(views, free, options);
      return (this.#mayCalibrate(scene) ? adjustWithLens : adjustBundle)(this.#lens, free, { ...options, framing });
    };
    adjust();
    if (this.#framer.review(views)) adjust();
    reviewViews(this.#lens, views);
  }

  #thin(): void {
    thinScene(this.scene, this.#options.crowding, this.#options.window);
    this.#recognizer.finder.index.tidy();
  }

  /** The scene's typical nearness, from the latest keyframe that knows it. */
  #nearness(): number {
    for (const view of this.scene.views.slice(-this.#options.window).reverse()) {
      const nearness = typicalNearness(view);
      if (nearness) return nearness;
    }
    return 1;
  }
}
