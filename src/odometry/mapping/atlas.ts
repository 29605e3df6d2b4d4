import * as sim3 from '../../geometry/sim3.js';
import type { View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { Scene } from '../../scene/scene.js';
import { recallViews } from '../places/earlier-visits.js';

/** A scene while it is being built. */
export interface Site {
  readonly scene: Scene;
  /** Until it has depth, all views stand at one place and all points are at infinity. */
  hasDepth: boolean;
  /** How many keyframes it has ever been given. */
  added: number;
  /** The counts at which it is next adjusted as a whole, and next looks for a loop. */
  nextGlobal: number;
  nextRevisit: number;
  /** Whether it has met no rival since its start, or since a keyframe failed to fit it while it was young. */
  isInDoubt: boolean;
}

/** Keyframes from gaining depth to the next adjustment of the whole. */
export const FIRST_GROWTH = 3;

/** The scenes of one video: the present one, those that tracking has left, and the `known` one of an earlier visit. */
export class Atlas {
  /** Stand-ins for the keyframes of the known scene. */
  readonly earlier: ReadonlySet<View>;
  /** In the order of their leaving. All have depth. */
  readonly dormant: Site[] = [];
  present: Site;
  readonly #lens: Lens;
  readonly #known?: Scene;

  constructor(lens: Lens, known?: Scene) {
    this.#lens = lens;
    this.#known = known;
    this.earlier = new Set(known && recallViews(known));
    this.present = this.#newSite();
  }

  /** All that have depth, as they stand. */
  get scenes(): Scene[] {
    return [...this.dormant, this.present].flatMap(({ scene, hasDepth }) => (hasDepth ? scene : []));
  }

  /** Whether there is another scene that the present one might join. */
  get isApart(): boolean {
    return this.dormant.length > 0 || this.#known !== this.present.scene.earlier;
  }

  /** Starts a new site. One that never gained depth is of no use. */
  leave(): void {
    if (this.present.hasDepth) this.dormant.push(this.present);
    this.present = this.#newSite();
  }

  /** Takes out the dormant site that holds this keyframe. For an earlier visit's, that is the one in its frame, or a new one. */
  wake(view: View): Site {
    const isEarlier = this.earlier.has(view);
    const index = this.dormant.findIndex(({ scene }) => (isEarlier ? scene.earlier : scene.views.includes(view)));
    if (index >= 0) return this.dormant.splice(index, 1)[0];
    const site = { ...this.#newSite(), hasDepth: true, nextGlobal: FIRST_GROWTH };
    site.scene.earlier = this.#known;
    return site;
  }

  /** Takes in the site of this keyframe. The two go on in its frame, which is the older, unless the present one has anchors. */
  merge(view: View, otherFromPresent: sim3.Similarity): void {
    const [site, other] = [this.present, this.wake(view)];
    const stays = site.scene.earlier !== undefined;
    if (!stays) site.scene.transform(otherFromPresent);
    site.scene.join(other.scene, stays ? sim3.inverse(otherFromPresent) : sim3.identity);
    site.added += other.added;
    site.nextGlobal += other.added;
  }

  #newSite(): Site {
    const scene = new Scene(this.#lens);
    return { scene, hasDepth: false, added: 0, nextGlobal: 0, nextRevisit: 0, isInDoubt: false };
  }
}
