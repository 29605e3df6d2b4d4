import type { Camera } from '../../geometry/camera.js';
import { distance } from '../../geometry/vector.js';
import type { Keyframe } from '../../scene/detection.js';
import type { MapPoint } from '../../scene/map-point.js';
import type { SlamResult } from '../results.js';
import { pairMoves } from './pairing.js';
import { presenceOf, WITH_A_TWIN } from './presence.js';
import { type Landmark, type Look, type Thing, type Visit, witnessOf } from './visit.js';

/** What a result was made from, in its frame. */
export interface MoveEvidence {
  readonly camera: Camera;
  readonly keyframes: readonly Keyframe[];
  readonly points: readonly MapPoint[];
}

/** The `absence` that flags an object with no twin. Every object is tested, so it is more than a later visit asks. */
const ALONE = 1.5;

function visitOf({ objects, poses, fates }: SlamResult, { camera, keyframes, points }: MoveEvidence): Visit {
  const landmarks = keyframes.map((): Landmark[] => []);
  for (const point of points) for (const { keyframe } of point.sightings) landmarks[keyframe].push(point);
  const looks = keyframes.map(
    ({ time, detections }, index): Look => ({
      time,
      camera,
      worldFromCamera: poses[index],
      spots: detections.map(({ label, box }, rank) => ({ label, box, objectId: fates[index][rank].objectId })),
      landmarks: landmarks[index],
    }),
  );
  return { objects, looks };
}

const startOf = ({ sightings }: Thing): number => sightings[0].look.time;
const endOf = ({ sightings }: Thing): number => sightings[sightings.length - 1].look.time;

/**
 * Gives the flag `moved` to each object whose place was empty before its first sighting or after its last, and to
 * the one like it that was nearby at that other time.
 */
export function flagMoved(result: SlamResult, evidence: MoveEvidence): SlamResult {
  const whole = witnessOf(visitOf(result, evidence));
  const things = [...whole.things.values()].filter(({ sightings }) => sightings.length > 0);
  const absence = (thing: Thing, when: (time: number) => boolean): number =>
    presenceOf(thing, whole, { ...whole, looks: whole.looks.filter(({ time }) => when(time)) }).absence;
  const later = new Map(things.map((thing) => [thing, absence(thing, (time) => time > endOf(thing))]));
  const sooner = new Map(things.map((thing) => [thing, absence(thing, (time) => time < startOf(thing))]));
  const mayFollow = (a: Thing, b: Thing): boolean =>
    (later.get(a) ?? 0) + (sooner.get(b) ?? 0) > WITH_A_TWIN &&
    endOf(a) < startOf(b) &&
    distance(a.place.centre, b.place.centre) < a.range;
  const paired = pairMoves(things, things, mayFollow).flatMap(({ left, right }) => [left, right]);
  const alone = things.filter((thing) => Math.max(later.get(thing) ?? 0, sooner.get(thing) ?? 0) > ALONE);
  const moved = new Set([...paired, ...alone].map(({ object }) => object));
  const objects = result.objects.map((object) =>
    moved.has(object) ? { ...object, flags: ['moved', ...(object.flags ?? [])] } : object,
  );
  return { ...result, objects };
}
