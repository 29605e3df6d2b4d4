import { classFilter } from '../../../detection/classes.js';
import type { Camera } from '../../../geometry/camera.js';
import type { Pose3 } from '../../../geometry/se3.js';
import type { DetectionFate, MapObject } from '../../../objects/results.js';
import { GrowingMap, type NamedKeyframe } from '../../../objects/stream/growing-map.js';
import { guessDepth, type SurfacePoint } from '../../../objects/stream/surfaces.js';
import { addsSomething, recognize } from '../../../objects/stream/viewpoints.js';
import type { Detection } from '../../../scene/detection.js';
import type { View } from '../../../scene/elements.js';
import type { ToldIds } from '../final-ids.js';
import type { StreamPlan } from '../plan.js';

/** A segment as it now stands. */
export interface Standing {
  readonly segment: number;
  readonly camera: Camera;
  /** How far away things typically are. */
  readonly depth: number;
  readonly poseOf: (view: View) => Pose3;
  /** Absent where the poses are the caller's. */
  readonly pointsIn?: (view: View) => SurfacePoint[];
}

interface Stop extends Pick<NamedKeyframe, 'detections' | 'ids' | 'depths'> {
  readonly view: View;
}

interface Part {
  readonly map: GrowingMap;
  readonly stops: Stop[];
  objects: readonly MapObject[];
}

const UNUSED: DetectionFate = {
  fate: 'rejected',
  reason: 'it is too weak, moves, or is of a class that is not mapped',
};
const NOTHING_NEW = 'the map has enough views from here';

/**
 * The objects of each segment of a stream, from the keyframes that add something. Those of an earlier visit lend their ids.
 *
 * @example
 * const objects = new StreamObjects(plan, []);
 * const { isStop, fates } = objects.add(standing, view, detections);
 */
export class StreamObjects {
  readonly #plan: StreamPlan;
  readonly #known: readonly MapObject[];
  readonly #isWanted: (label: string) => boolean;
  readonly #parts = new Map<number, Part>();
  #nextId: number;

  constructor(plan: StreamPlan, known: readonly MapObject[]) {
    this.#plan = plan;
    this.#known = known;
    this.#isWanted = classFilter(plan.options.classes);
    this.#nextId = known.reduce((next, { id }) => Math.max(next, id + 1), 0);
  }

  /** The keyframes that were kept. */
  get views(): Set<View> {
    return new Set([...this.#parts.values()].flatMap(({ stops }) => stops.map(({ view }) => view)));
  }

  get told(): ToldIds {
    return { next: this.#nextId, sightings: [...this.#parts.values()].flatMap(({ map }) => map.told) };
  }

  objectsOf(segment: number): readonly MapObject[] {
    return this.#parts.get(segment)?.objects ?? [];
  }

  /** `seen` has an entry for each detection: the same in the standing's camera, or none if it can't be used. */
  add(
    standing: Standing,
    view: View,
    seen: readonly (Detection | undefined)[],
  ): { isStop: boolean; fates: DetectionFate[] } {
    const { segment, camera, depth, poseOf } = standing;
    const part = this.#partOf(segment);
    const { minScore } = this.#plan.config.detections;
    const detections = seen.flatMap((one) => (one && one.score > minScore && this.#isWanted(one.label) ? one : []));
    const keyframe = { worldFromCamera: poseOf(view), detections };
    const isStop = addsSomething(camera, keyframe, keyframesOf(part, standing), depth);
    const ids = recognize(camera, keyframe, isStop ? (segment === 0 ? this.#known : []) : part.objects);
    const ranks = seen.map((one) => (one ? detections.indexOf(one) : -1));
    if (isStop) {
      const points = standing.pointsIn?.(view) ?? [];
      part.stops.push({ view, detections, ids, depths: detections.map((one) => guessDepth(one, points, camera)) });
    }
    const fates = isStop
      ? this.#update(part, standing)
      : ids.map(
          (id): DetectionFate => ({
            fate: id === undefined ? 'rejected' : 'matched',
            reason: NOTHING_NEW,
            objectId: id,
          }),
        );
    return { isStop, fates: ranks.map((rank) => fates[rank] ?? UNUSED) };
  }

  /** Maps a segment anew, with the keyframes of the one that it has `joined`. */
  correct(standing: Standing, joined?: number): void {
    const part = this.#partOf(standing.segment);
    if (joined !== undefined) {
      for (const stop of this.#partOf(joined).stops) part.stops.push(stop);
      part.stops.sort((a, b) => a.view.time - b.view.time);
      if (standing.segment === 0) {
        for (const keyframe of keyframesOf(part, standing))
          for (const [rank, id] of recognize(standing.camera, keyframe, this.#known).entries())
            keyframe.ids[rank] = id ?? keyframe.ids[rank];
      }
      this.#parts.delete(joined);
    }
    part.map.invalidate();
    if (part.stops.length > 0) this.#update(part, standing);
  }

  #update(part: Part, standing: Standing): DetectionFate[] {
    const { objects, fates } = part.map.update(
      standing.camera,
      keyframesOf(part, standing),
      standing.pointsIn && standing.depth,
    );
    // A stream that only locates leaves the map's objects as they are.
    if (!this.#plan.options.locateOnly) part.objects = objects;
    return fates;
  }

  #partOf(segment: number): Part {
    const { config, options } = this.#plan;
    const part = this.#parts.get(segment) ?? {
      map: new GrowingMap(config, options.seed ?? 0, () => this.#nextId++),
      stops: [],
      objects: segment === 0 ? this.#known : [],
    };
    this.#parts.set(segment, part);
    return part;
  }
}

const keyframesOf = ({ stops }: Part, { poseOf }: Standing): NamedKeyframe[] =>
  stops.map(({ view, ...seen }) => ({ time: view.time, worldFromCamera: poseOf(view), ...seen }));
