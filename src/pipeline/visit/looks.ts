// Visits as the comparison takes them, from scenes.
import type { Camera } from '../../geometry/camera.js';
import * as sim3 from '../../geometry/sim3.js';
import type { Vec3 } from '../../geometry/vector.js';
import { transformObject } from '../../objects/beliefs.js';
import type { Landmark, Look, Spot, Visit } from '../../objects/changes/visit.js';
import type { MapObject } from '../../objects/results.js';
import { type ScenePoint, View } from '../../scene/elements.js';
import { Lens } from '../../scene/lens.js';
import { Scene } from '../../scene/scene.js';
import { sceneDepthOf } from '../../scene/visibility.js';
import type { Mapping } from '../run/mapping.js';
import type { EarlierVisit } from './earlier-visit.js';

/** Scene depths: an anchor lies this near to the point that it was copied from, and no other point does. */
const SAME_POINT = 1e-6;

/** Gives one landmark for a point and for all its copies in later visits. */
export class Landmarks {
  readonly #step: number;
  readonly #byPlace = new Map<string, Landmark>();

  constructor({ views }: Scene) {
    this.#step = SAME_POINT * sceneDepthOf(views);
  }

  /** Finds those of a scene's views. */
  finder(mapFromScene = sim3.identity): (view: View) => Landmark[] {
    const byPoint = new Map<ScenePoint, Landmark>();
    const landmarkOf = (point: ScenePoint): Landmark => {
      const landmark = byPoint.get(point) ?? this.#at(sim3.apply(mapFromScene, point.position));
      byPoint.set(point, landmark);
      return landmark;
    };
    return ({ observations }) =>
      [...observations].flatMap(({ point }) => (point.isWellMeasured ? landmarkOf(point) : []));
  }

  #at(position: Vec3): Landmark {
    const key = position.map((value) => Math.round(value / this.#step)).join();
    const landmark = this.#byPlace.get(key) ?? { position };
    this.#byPlace.set(key, landmark);
    return landmark;
  }
}

/** The saved scene, or one with no points that is made of the folder's keyframes. */
export function sceneOf({ scene, keyframes, map, run }: EarlierVisit): Scene {
  if (scene) return scene;
  const made = Object.assign(new Scene(new Lens(run.camera as Camera, 'fixed')), { objects: map.objects });
  for (const { frame = -1, time, worldFromCamera, spots } of keyframes) {
    const view = new View(frame, time, worldFromCamera);
    for (const { objectId, box } of spots) if (objectId !== undefined) view.sightings.push({ object: objectId, box });
    made.add(view);
  }
  return made;
}

/** What the scene itself records: the detections that went to an object. */
function looksOf(scene: Scene, landmarks: Landmarks): Map<View, Look> {
  const labelOf = new Map(scene.objects.map(({ id, label }) => [id, label]));
  const [{ camera }, landmarksIn] = [scene, landmarks.finder()];
  const lookAt = (view: View): Look => ({
    camera,
    time: view.time,
    worldFromCamera: view.worldFromCamera,
    spots: view.sightings.map(({ object, box }): Spot => ({ label: labelOf.get(object) ?? '', box, objectId: object })),
    landmarks: landmarksIn(view),
  });
  return new Map(scene.allViews().flatMap((view) => (view.sightings.length > 0 ? [[view, lookAt(view)]] : [])));
}

/** The folder's keyframes have every detection, mapped or not, and the trajectory's clock. The scene may have more. */
function latestVisit({ keyframes, map }: EarlierVisit, scene: Scene, landmarks: Landmarks): Visit {
  const views = scene.allViews();
  const viewAt = new Map<number | undefined, View>(views.map((view) => [view.frame, view]));
  const [{ camera }, landmarksIn] = [scene, landmarks.finder()];
  const recorded = looksOf(scene, landmarks);
  let offset = 0;
  const listed = keyframes.map(({ frame, ...keyframe }): Look => {
    const view = viewAt.get(frame);
    if (view) recorded.delete(view);
    if (view) offset = keyframe.time - view.time;
    return { ...keyframe, camera, landmarks: view ? landmarksIn(view) : [] };
  });
  const more = [...recorded].filter(([{ frame }]) => frame >= 0 || listed.length === 0);
  const looks = [...listed, ...more.map(([, look]) => ({ ...look, time: look.time + offset }))];
  return { objects: map.objects, looks: looks.sort((a, b) => a.time - b.time) };
}

/** The latest first. */
export function earlierVisits(earlier: EarlierVisit, scene: Scene, landmarks: Landmarks): Visit[] {
  const older = scene.visits
    .slice(1)
    .map((visit): Visit => ({ objects: visit.objects as MapObject[], looks: [...looksOf(visit, landmarks).values()] }));
  return [latestVisit(earlier, scene, landmarks), ...older];
}

/** This run's, with its own ids, in the earlier frame. */
export function presentVisit(
  { camera }: Scene,
  { stops, seen, keyframes, result }: Mapping,
  mapFromScene: sim3.Similarity,
  landmarks: Landmarks,
): Visit {
  const landmarksIn = landmarks.finder(mapFromScene);
  const looks = stops.map(({ time, view }, index): Look => {
    const idOf = new Map(keyframes[index].detections.map((one, rank) => [one, result.fates[index][rank].objectId]));
    return {
      camera,
      time,
      worldFromCamera: sim3.applyToPose(mapFromScene, result.poses[index]),
      spots: seen[index].detections.map((one) => ({ label: one.label, box: one.box, objectId: idOf.get(one) })),
      landmarks: landmarksIn(view),
    };
  });
  return { objects: result.objects.map((object) => transformObject(mapFromScene, object)), looks };
}
