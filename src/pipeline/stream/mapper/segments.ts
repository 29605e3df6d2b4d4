import type { Pose3 } from '../../../geometry/se3.js';
import * as sim3 from '../../../geometry/sim3.js';
import type { View } from '../../../scene/elements.js';
import type { Scene } from '../../../scene/scene.js';
import { sceneDepthOf } from '../../../scene/visibility.js';
import type { Placement } from '../journal.js';

interface Anchor {
  readonly segment: number;
  /** Where its view stands for good. */
  readonly worldFromView: sim3.Similarity;
}

/**
 * Holds each of the tracker's scenes still for the caller, by its first keyframe. When two scenes merge, the earlier
 * one's frame of reference is thus kept, whichever of them the tracker moved.
 *
 * @example
 * const segments = new Segments(false);
 * const { segment, worldFromScene } = segments.place(tracker.scene);
 */
export class Segments {
  readonly #anchors = new WeakMap<View, Anchor>();
  #count: number;
  #last = sim3.identity;

  /** Segment 0 is the frame of the earlier visit, if there is one. */
  constructor(hasEarlier: boolean) {
    this.#count = hasEarlier ? 1 : 0;
  }

  /** The best guess of where a new scene starts is where the camera was last, with things as far away. */
  remember(worldFromCamera: Pose3, depth: number): void {
    this.#last = { ...worldFromCamera, scale: depth };
  }

  place({ views, earlier, earlierFromScene }: Scene): Placement {
    if (earlier) return { segment: 0, worldFromScene: earlierFromScene };
    const [first] = views;
    let anchor = this.#anchors.get(first);
    if (!anchor) {
      const scale = (this.#last.scale * first.scale) / sceneDepthOf(views);
      anchor = { segment: this.#count++, worldFromView: { ...this.#last, scale } };
      this.#anchors.set(first, anchor);
    }
    return {
      segment: anchor.segment,
      worldFromScene: sim3.compose(anchor.worldFromView, sim3.inverse(first.similarity)),
    };
  }
}
