import type { Vec2 } from '../../geometry/vector.js';
import { renameObjects } from '../../objects/changes/renaming.js';
import type { SlamResult } from '../../objects/results.js';
import { inheritIds, type ToldSighting } from '../../objects/stream/growing-map.js';

/** The ids that a stream has told its user. */
export interface ToldIds {
  /** No id from this one up has been used. */
  readonly next: number;
  readonly sightings: readonly ToldSighting[];
}

/** A detection is known again by its time, and its centre to the pixel. */
const keyOf = (time: number, centre: Vec2): string => [time, ...centre.map(Math.round)].join();

/** The last pass maps the objects anew. Each gets the id that most of its detections had while the stream ran. */
export function withToldIds(result: SlamResult, told: ToldIds): SlamResult {
  const toldAt = new Map(told.sightings.map(([time, centre, id]) => [keyOf(time, centre), id]));
  const links = result.fates.flatMap((fates, keyframe) =>
    fates.flatMap(({ fate, objectId, centre }) => {
      const known = centre && toldAt.get(keyOf(result.history[keyframe].time, centre));
      return fate === 'rejected' || objectId === undefined || known === undefined ? [] : [[objectId, known] as const];
    }),
  );
  const inherited = inheritIds(links);
  let { next } = told;
  const renamed = renameObjects(
    result,
    new Map(result.objects.map(({ id }) => [id, inherited.get(id) ?? next++])),
    next,
  );
  return { ...renamed, objects: renamed.objects.toSorted((a, b) => a.id - b.id) };
}
