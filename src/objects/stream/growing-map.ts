import type { Camera } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import type { Vec2 } from '../../geometry/vector.js';
import type { Keyframe } from '../../scene/detection.js';
import { transformObject } from '../beliefs.js';
import { HISTORY } from '../joint.js';
import { ObjectSlam } from '../object-slam.js';
import type { SlamOptions } from '../options.js';
import type { DetectionFate, MapObject } from '../results.js';
import { type DepthGuess, narrowed } from './surfaces.js';

/** A keyframe whose pose may yet be corrected. */
export interface NamedKeyframe extends Keyframe {
  /** For each detection, the id by which the user knows its object. */
  readonly ids: (number | undefined)[];
  /** For each detection, what the tracker's points tell. */
  readonly depths: readonly (DepthGuess | undefined)[];
}

/** A detection that was given to an object: its keyframe's time, its centre, and the object's id. */
export type ToldSighting = readonly [time: number, centre: Vec2, id: number];

/** A single detection is too often a mistake to be called an object. */
const LEAST_OBSERVATIONS = 2;
/** All is mapped anew, on the poses as they now stand, whenever there are this many times more keyframes. */
const GROWTH = 1.5;

/** σ for each step of the tracker's path, which is some ten times surer than a trajectory of unknown make. */
const TRACKED_NOISE = { rotation: 0.03, translation: 0.0004, scaleDrift: 0.0005 };

/**
 * For a path that objects need not mend, whose unit is known. Detections that the picture's edge cuts can then do no
 * harm, and without them a monitor or a sofa would be mapped only at the end, when objects get their boxes.
 */
function onTrackedPath(options: SlamOptions, sceneDepth: number): SlamOptions {
  if (!options.shapes.enabled) return options;
  const preprocessing = { ...options.preprocessing, dropBorderCut: false };
  return { ...options, preprocessing, noise: { ...options.noise, ...TRACKED_NOISE, sceneDepth } };
}

/**
 * Gives each of an estimator's objects the id that most of its detections already have, and no id twice.
 * `links` are the detections that have both: the estimator's id, and the user's.
 */
export function inheritIds(links: Iterable<readonly [own: number, known: number]>): Map<number, number> {
  const votes = new Map<string, { own: number; known: number; count: number }>();
  for (const [own, known] of links) {
    const key = `${own} ${known}`;
    votes.set(key, { own, known, count: (votes.get(key)?.count ?? 0) + 1 });
  }
  const [inherited, taken] = [new Map<number, number>(), new Set<number>()];
  for (const { own, known } of [...votes.values()].sort((a, b) => b.count - a.count)) {
    if (inherited.has(own) || taken.has(known)) continue;
    inherited.set(own, known);
    taken.add(known);
  }
  return inherited;
}

/**
 * GAPSLAM's online pass over keyframes whose poses a tracker keeps improving. Objects keep their ids when it starts again.
 *
 * @example
 * const map = new GrowingMap(options, seed, () => nextId++);
 * const { objects, fates } = map.update(camera, keyframes);
 */
export class GrowingMap {
  told: readonly ToldSighting[] = [];
  readonly #options: SlamOptions;
  readonly #seed: number;
  readonly #newId: () => number;
  #slam?: ObjectSlam;
  #given = 0;
  #startedWith = 0;

  constructor(options: SlamOptions, seed: number, newId: () => number) {
    this.#options = options;
    this.#seed = seed;
    this.#newId = newId;
  }

  /** Call this when the earlier keyframes are no longer the same, or have moved much. */
  invalidate(): void {
    this.#slam = undefined;
  }

  /**
   * Takes in the keyframes beyond those of the last call, and sets the `ids` of all. `fates` are those of the last one.
   * `trackedDepth` is the scene's, where the poses are the tracker's.
   */
  update(
    camera: Camera,
    keyframes: readonly NamedKeyframe[],
    trackedDepth?: number,
  ): { objects: MapObject[]; fates: DetectionFate[] } {
    if (!this.#slam || keyframes.length > GROWTH * this.#startedWith) {
      const options = trackedDepth ? onTrackedPath(this.#options, trackedDepth) : this.#options;
      this.#slam = new ObjectSlam(camera, options, this.#seed);
      [this.#given, this.#startedWith] = [0, keyframes.length];
    }
    const slam = this.#slam;
    while (this.#given < keyframes.length) slam.addKeyframe(keyframes[this.#given++]);
    const beliefs = new Map(
      slam.objects().flatMap((object) => (object.observations >= LEAST_OBSERVATIONS ? [[object.id, object]] : [])),
    );
    const history = slam[HISTORY]();
    const sightings = history.flatMap(({ fates }, keyframe) =>
      fates.flatMap(({ fate, objectId: own = -1 }, rank) =>
        fate !== 'rejected' && beliefs.has(own) ? { keyframe, rank, own, known: keyframes[keyframe].ids[rank] } : [],
      ),
    );
    const ids = inheritIds(sightings.flatMap(({ own, known }) => (known === undefined ? [] : [[own, known] as const])));
    for (const own of beliefs.keys()) if (!ids.has(own)) ids.set(own, this.#newId());
    for (const { keyframe, rank, own } of sightings) keyframes[keyframe].ids[rank] = ids.get(own);

    this.told = sightings.map(({ keyframe, rank, own }) => {
      const { time, fates } = history[keyframe];
      return [time, fates[rank].centre as Vec2, ids.get(own) as number];
    });

    // The estimator bends the path by objects alone. Each object is put back beside the keyframe that last saw it.
    const poses = slam.poses();
    const lastSeen = new Map(sightings.map(({ own, keyframe }) => [own, keyframe]));
    const lastSounded = new Map(
      sightings.flatMap((one) => (keyframes[one.keyframe].depths[one.rank] ? [[one.own, one]] : [])),
    );
    const objects = [...beliefs].map(([own, object]) => {
      const keyframe = lastSeen.get(own) ?? keyframes.length - 1;
      const shift = se3.compose(keyframes[keyframe].worldFromCamera, se3.inverse(poses[keyframe].worldFromCamera));
      const placed = { ...transformObject({ ...shift, scale: 1 }, object), id: ids.get(own) as number };
      const sounded = lastSounded.get(own);
      if (!sounded) return placed;
      const { worldFromCamera, depths } = keyframes[sounded.keyframe];
      return narrowed(placed, worldFromCamera, depths[sounded.rank] as DepthGuess);
    });
    const fates = (history.at(-1)?.fates ?? []).map((fate) => ({ ...fate, objectId: ids.get(fate.objectId ?? -1) }));
    return { objects, fates };
  }
}
