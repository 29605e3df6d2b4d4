import * as se3 from '../../../geometry/se3.js';
import { LIMITS } from '../../../support/limits.js';
import { frameName, stampOf, type Transform } from './messages.js';
import { PoseTrack } from './pose-track.js';

/** Poses that a tree holds before it keeps only the links that lead to a camera. Arms and wheels have many. */
const ROOM = 500_000;

/** The pose at a time, where every link has one. */
export type Lookup = (time: number) => se3.Pose3 | undefined;

/**
 * The frames of `/tf` and `/tf_static`, each with its poses in its parent.
 *
 * @example
 * const tree = new TransformTree(new Set(['camera']));
 * for (const transform of message.transforms) tree.add(transform, arrival, false);
 * const baseFromCamera = tree.between('base_link', 'camera')?.(time);
 */
export class TransformTree {
  readonly #links = new Map<string, PoseTrack>();
  readonly #wanted: ReadonlySet<string>;
  #held = 0;

  /** `wanted` are the frames that will be asked about, as far as they are known yet. */
  constructor(wanted: ReadonlySet<string>) {
    this.#wanted = wanted;
  }

  add({ header, child_frame_id: id, transform }: Transform, arrival: number, isStatic: boolean): void {
    const [parent, child] = [frameName(header.frame_id), frameName(id)];
    const known = this.#links.get(child);
    if (!known && this.#links.size >= LIMITS.topics) return;
    const link = known && !isStatic ? known : new PoseTrack(parent, child);
    if (link.parent !== parent || link.count >= LIMITS.poses) return;
    if (this.#held >= ROOM && link.count > 0 && this.#wanted.size > 0 && !this.#leadsToWanted(link)) return;
    link.add(stampOf(header, arrival), arrival, { position: transform.translation, orientation: transform.rotation });
    if (link.count > 0) this.#links.set(child, link);
    this.#held++;
  }

  /** The links from a frame up to the root of its tree. */
  above(frame: string): PoseTrack[] {
    const chain = new Set<PoseTrack>();
    for (let link = this.#links.get(frame); link && !chain.has(link); link = this.#links.get(link.parent))
      chain.add(link);
    return [...chain];
  }

  /** The pose of `to` in `from`. Undefined if no links join them. */
  between(from: string, to: string): Lookup | undefined {
    const [up, down] = [this.above(from), this.above(to)];
    if ((up.at(-1)?.parent ?? from) !== (down.at(-1)?.parent ?? to)) return undefined;
    const own = (chain: PoseTrack[], other: PoseTrack[]) =>
      chain.filter((link) => !other.includes(link)).map((link) => link.sorted());
    const sides = [own(up, down), own(down, up)];
    return (time) => {
      const [a, b] = sides.map((links) =>
        links.reduce<se3.Pose3 | undefined>((below, link) => {
          const pose = link.at(time);
          return below && pose && se3.compose(pose, below);
        }, se3.identity),
      );
      return a && b && se3.between(a, b);
    };
  }

  #leadsToWanted(link: PoseTrack): boolean {
    return [...this.#wanted].some((frame) => this.above(frame).includes(link));
  }
}
