import * as sim3 from '../../geometry/sim3.js';
import type { Vec3 } from '../../geometry/vector.js';
import type { ScenePoint, View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { Scene } from '../../scene/scene.js';
import { anchorsIn, pointsOf, sharedPoints, typicalNearness } from '../../scene/visibility.js';
import type { Random } from '../../support/random.js';
import { type AdjustmentOptions, adjustBundle } from '../estimators/bundle-adjustment.js';
import { refinePose } from '../estimators/resection.js';
import { misfitIn, reviewViews } from '../estimators/review.js';
import { triangulate } from '../estimators/triangulation.js';
import { adjustWithLens } from '../estimators/unusual-lens.js';
import { UPRIGHT } from '../features/descriptors.js';
import type { Track } from '../features/tracks.js';
import type { TrackerOptions } from '../options.js';
import { recallViews } from '../places/earlier-visits.js';
import { isNegligible, measureDrift, spreadDrift } from '../places/loops.js';
import { asSeenFrom, nearestViews, PlaceFinder } from '../places/place-finder.js';
import { type Candidate, PlaceQuery, type Recognition } from '../places/places.js';
import { bootstrap } from './bootstrap.js';
import { Framer } from './framer.js';
import { KeyframeBuilder, type Picture } from './keyframe-builder.js';
import { nearbyAnchors, nearbyPoints, type Shared, windowOf } from './local-map.js';
import { startAgain } from './restart.js';
import { thinScene } from './thinning.js';

/** A scene while it is being built. */
interface Site {
  readonly scene: Scene;
  /** Until it has depth, all views stand at one place and all points are at infinity. */
  hasDepth: boolean;
  /** How many keyframes it has ever been given, and the count at which it is next adjusted as a whole. */
  added: number;
  nextGlobal: number;
  /** Whether a keyframe has failed to fit it since then, while it was young. */
  isContradicted?: boolean;
}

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
/** How many aspects of a frame are tried besides the upright one: when lost, while scenes are apart, and for a loop. */
const EFFORT = { lost: 18, apart: 9, loop: 2 };
/** A keyframe that shares fewer points than this with the present one may close a loop. */
const UNLINKED = 15;
/** Keyframes from a loop to its global adjustment: the two ends need a baseline in common to agree on scale. */
const LOOP_DELAY = 5;

const pointsIn = ({ tracks }: Recognition): ScenePoint[] => tracks.map(({ point }) => point);

const isWellAnchored = (view: View): boolean => anchorsIn(view) >= UNLINKED;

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
  readonly counts = { relocalizations: 0, merges: 0, loops: 0 };
  readonly #lens: Lens;
  readonly #random: Random;
  readonly #options: TrackerOptions;
  readonly #dormant: Site[] = [];
  readonly #finder = new PlaceFinder();
  readonly #framer: Framer;
  readonly #known?: Scene;
  /** Stand-ins for the keyframes of the known scene. */
  readonly #earlier: ReadonlySet<View>;
  #site: Site;
  /** The value of the site's `added` at which it next looks for a loop. */
  #nextRevisit = 0;
  #attempts = 0;

  constructor(lens: Lens, random: Random, options: TrackerOptions, known?: Scene) {
    this.#lens = lens;
    this.#random = random;
    this.#options = options;
    this.#framer = new Framer(lens, options);
    this.#known = known;
    this.#earlier = new Set(known && recallViews(known));
    for (const view of this.#earlier) this.#finder.index.add(view);
    this.#site = this.#newSite();
  }

  /** All that have depth, as they stand. */
  get scenes(): Scene[] {
    return [...this.#dormant, this.#site].flatMap(({ scene, hasDepth }) => (hasDepth ? scene : []));
  }

  /** The one that keyframes go to. */
  get scene(): Scene {
    return this.#site.scene;
  }

  get hasDepth(): boolean {
    return this.#site.hasDepth;
  }

  /** Makes a keyframe of a view that `followed` has located. Gives the tracks to go on with. */
  addKeyframe(view: View, picture: Picture, followed: readonly Track[]): Track[] {
    const query = new PlaceQuery(this.#lens, picture, this.#options);
    return this.#add(view, picture, query, followed, this.hasDepth ? undefined : this.#relocalize(query));
  }

  /** As `addKeyframe`, for a view that optical flow has not reached. It is sought by descriptors, or gives nothing. */
  recover(view: View, picture: Picture): Track[] | undefined {
    if (!this.hasDepth) return undefined;
    const query = new PlaceQuery(this.#lens, picture, this.#options);
    const { views } = this.scene;
    const [own, last] = [new Set(views), views[views.length - 1]];
    const alike = this.#finder.mostAlike(query, (other) => own.has(other), EFFORT.lost);
    const found = this.#locate(query, [alike, { view: last, aspect: UPRIGHT }], last.centre);
    return found && this.#add(view, picture, query, [], found);
  }

  /** Leaves the present scene, and gives it. One that never gained depth is of no use. */
  abandon(): Scene | undefined {
    const site = this.#site;
    if (!site.hasDepth && site.scene.views.length > 0 && this.#bootstrap(true)) this.#gainDepth();
    if (site.hasDepth) this.#dormant.push(site);
    this.#site = this.#newSite();
    this.#attempts = this.#nextRevisit = 0;
    return site.hasDepth ? site.scene : undefined;
  }

  /** Gives all scenes a last adjustment. */
  finish(): void {
    for (const scene of this.scenes.sort((a, b) => b.views.length - a.views.length)) {
      if (scene.views.length > 2) for (const options of [GLOBAL, FINAL]) this.#adjustAll(scene, options);
    }
  }

  #add(view: View, picture: Picture, query: PlaceQuery, followed: readonly Track[], found?: Recognition): Track[] {
    const builder = new KeyframeBuilder(this.#lens, view, picture, query.options, followed);
    if (found) {
      view.worldFromCamera = found.worldFromCamera;
      view.magnification = found.magnification;
      builder.refind(pointsIn(found), 2);
    } else builder.confirm();
    this.scene.add(view);
    this.#site.added++;
    if (this.hasDepth) this.#extend(view, builder, query);
    else if (this.#bootstrap()) {
      this.#gainDepth();
      this.#adjustAll(this.scene, FINAL);
    } else this.#thin();
    builder.addCorners(query.corners, this.hasDepth ? this.#nearness() : 0);
    const seen = pointsOf([view]);
    const tracks = builder.tracks.filter(({ point }) => seen.has(point));
    view.appearance = query.appearanceOf(tracks);
    if (this.hasDepth) this.#finder.index.add(view);
    return tracks;
  }

  /** Whether there is another scene that the present one might join. */
  get #isApart(): boolean {
    return this.#dormant.length > 0 || this.#known !== this.scene.earlier;
  }

  #newSite(): Site {
    return { scene: new Scene(this.#lens), hasDepth: false, added: 0, nextGlobal: 0 };
  }

  #bootstrap(lastChance = false): boolean {
    return bootstrap(this.scene, this.#random, this.#options.minParallax, lastChance);
  }

  #thin(): void {
    thinScene(this.scene, this.#options.crowding, this.#options.window);
    this.#finder.index.tidy();
  }

  /** The scene's typical nearness, from the latest keyframe that knows it. */
  #nearness(): number {
    return this.scene.views.slice(-this.#options.window).map(typicalNearness).findLast(Boolean) ?? 1;
  }

  #gainDepth(): void {
    this.#site.hasDepth = true;
    this.#site.nextGlobal = this.#site.added + 3;
    for (const view of this.scene.views) this.#finder.index.add(view);
  }

  #extend(view: View, builder: KeyframeBuilder, query: PlaceQuery): void {
    const lens = this.#lens;
    const site = this.#site;
    refinePose(lens, view, [...view.observations], 3);
    if (site.scene.earlier) {
      builder.reclaim(nearbyAnchors([...this.#earlier], view), this.#options.features / 2 - anchorsIn(view));
    }
    builder.refind(nearbyPoints(site.scene.views, view, sharedPoints(view)), 2);
    for (const { point } of view.observations) if (!point.triangulated) triangulate(lens, point);
    const shared = sharedPoints(view);
    this.#framer.watch(view);
    const framing = this.#framer.forLatest(site.scene.views);
    adjustBundle(lens, windowOf(movable(site.scene), shared, this.#options.window), { ...LOCAL, framing });
    // A young lens is blamed before the points are: a rolling shutter shows only when the camera's speed changes.
    if (site.added < YOUNG && misfitIn(lens, view) > SURPRISE && this.#mayCalibrate(site.scene)) {
      adjustBundle(lens, movable(site.scene), { ...GLOBAL, framing, calibrate: true });
      site.isContradicted ||= misfitIn(lens, view) > SURPRISE;
    }
    reviewViews(lens, [view]);
    if (this.#options.closeLoops && site.added >= this.#nextRevisit) {
      this.#nextRevisit = site.added + (this.#isApart ? 2 : 3);
      this.#revisit(view, shared, builder, query);
    }
    if (site.added < site.nextGlobal) return;
    if (site.isContradicted && !site.scene.earlier) startAgain(site.scene, this.#random, this.#options.minParallax);
    site.isContradicted = false;
    this.#adjustAll(this.scene, GLOBAL);
    this.#thin();
    site.nextGlobal = site.added + Math.ceil(GROWTH * this.scene.views.length);
  }

  /** All scenes share the lens, so only the largest may change it. */
  #mayCalibrate({ views }: Scene): boolean {
    return this.#dormant.every((other) => other.scene.views.length <= views.length);
  }

  #adjustAll(scene: Scene, options: AdjustmentOptions): void {
    const { views } = scene;
    const calibrate = this.#mayCalibrate(scene);
    const free = movable(scene);
    const adjust = (): number => {
      const framing = this.#framer.forAll(views, free, options);
      return (calibrate ? adjustWithLens : adjustBundle)(this.#lens, free, { ...options, framing });
    };
    adjust();
    if (this.#framer.review(views)) adjust();
    reviewViews(this.#lens, views);
  }

  #locate(query: PlaceQuery, candidates: readonly (Candidate | undefined)[], was?: Vec3): Recognition | undefined {
    const mayZoom = this.#lens.trust !== 'fixed' && this.#options.followZoom;
    for (const candidate of candidates) {
      const found = candidate && query.locateAt(candidate, this.#random, mayZoom ? { was } : undefined);
      if (found) return found;
    }
    return undefined;
  }

  /** Tries the place where tracking was lost, and the one most alike. */
  #relocalize(query: PlaceQuery): Recognition | undefined {
    const last = this.#dormant.at(-1)?.scene.views.at(-1 - (this.#attempts++ % 3));
    if (this.#dormant.length + this.#earlier.size === 0) return undefined;
    const alike = this.#finder.mostAlike(query, () => true, EFFORT.lost);
    const found = this.#locate(query, [last && { view: last, aspect: UPRIGHT }, alike]);
    if (!found) return undefined;
    const isFirstSight = this.#dormant.length === 0;
    this.#site = this.#wake(found.view);
    this.#nextRevisit = this.#site.added + LOOP_DELAY;
    if (!isFirstSight) {
      this.counts.relocalizations++;
      return found;
    }
    // Nothing has been mapped through this lens yet, so it has not zoomed: its focal length was guessed wrongly.
    this.#lens.corrections[0] = (1 + this.#lens.corrections[0]) * found.magnification - 1;
    return { ...found, magnification: 1 };
  }

  /** The dormant site that holds this keyframe. For one of the known scene it is the site in that frame, or a new one. */
  #wake(view: View): Site {
    const isEarlier = this.#earlier.has(view);
    const index = this.#dormant.findIndex(({ scene }) => (isEarlier ? scene.earlier : scene.views.includes(view)));
    if (index >= 0) return this.#dormant.splice(index, 1)[0];
    const scene = Object.assign(new Scene(this.#lens), { earlier: this.#known });
    return { scene, hasDepth: true, added: 0, nextGlobal: 3 };
  }

  /** Closes a loop or merges two scenes, if this keyframe shows a place that it is not yet linked to. */
  #revisit(view: View, shared: Shared, builder: KeyframeBuilder, query: PlaceQuery): void {
    const site = this.#site;
    const { views } = site.scene;
    const candidate = this.#chooseCandidate(view, shared, query);
    const found = candidate && query.locateAt(candidate, this.#random);
    const drift = found && measureDrift(view, builder.tracks, found);
    if (!found || !drift) return;
    const loopStart =
      site.scene.earlier && this.#earlier.has(found.view)
        ? Math.max(0, views.slice(0, -1).findLastIndex(isWellAnchored))
        : views.indexOf(found.view);
    const isMerge = loopStart < 0;
    if (isMerge || !isNegligible(drift, view)) {
      if (isMerge) this.#merge(this.#wake(found.view), drift);
      else if (!spreadDrift(views.slice(loopStart), drift)) return;
      this.counts[isMerge ? 'merges' : 'loops']++;
      site.nextGlobal = Math.min(site.nextGlobal, site.added + LOOP_DELAY);
      this.#nextRevisit = site.added + 4 * LOOP_DELAY;
    }
    builder.reclaim(pointsIn(found), this.#options.features);
  }

  /** The two go on in the other's frame, which is the older, unless this one has anchors. */
  #merge(other: Site, otherFromOwn: sim3.Similarity): void {
    const site = this.#site;
    const stays = site.scene.earlier !== undefined;
    if (!stays) site.scene.transform(otherFromOwn);
    site.scene.join(other.scene, stays ? sim3.inverse(otherFromOwn) : sim3.identity);
    site.added += other.added;
    site.nextGlobal += other.added;
  }

  /** By turns: the nearest unlinked keyframe of this scene, and the most alike of any that is not linked. */
  #chooseCandidate(view: View, shared: Shared, query: PlaceQuery): Candidate | undefined {
    const { views } = this.scene;
    const isHeld = isWellAnchored(view);
    const unlinked = isHeld
      ? []
      : views.slice(0, -2 * this.#options.window).filter((other) => (shared.get(other) ?? 0) < UNLINKED);
    const apart = [...this.#dormant.flatMap(({ scene }) => scene.views), ...(isHeld ? [] : this.#earlier)];
    if (this.#attempts++ % 2 === 0 && unlinked.length > 0) return asSeenFrom(view, nearestViews(unlinked, view)[0]);
    const wanted = new Set([...unlinked, ...apart]);
    const effort = this.#isApart ? EFFORT.apart : EFFORT.loop;
    return wanted.size > 0 ? this.#finder.mostAlike(query, (other) => wanted.has(other), effort) : undefined;
  }
}
