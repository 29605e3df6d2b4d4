import { distance } from '../geometry/vector.js';
import type { MapObject, ObjectStatus } from '../objects/results.js';

/** In the order in which they are listed. */
export const CHANGES = ['moved', 'missing', 'new'] as const satisfies readonly ObjectStatus[];

export const STATUS_MEANINGS: Record<ObjectStatus, string> = {
  seen: 'It is where it was',
  new: 'It is new to the map',
  moved: 'It was found in another place',
  missing: 'Its place was in view, and empty',
  unseen: 'Its place was not seen clearly, so it may still be there',
};

type Visited = Pick<MapObject, 'status'>;

export const isChanged = ({ status }: Visited): boolean => CHANGES.some((change) => change === status);

export const changesAmong = <T extends Visited>(objects: readonly T[]): T[] =>
  CHANGES.flatMap((change) => objects.filter(({ status }) => status === change));

/** As "1 moved, 2 new; 5 unchanged, 1 not seen". Undefined for a first visit. */
export function countChanges(objects: readonly Visited[]): string | undefined {
  if (objects.every(({ status }) => !status)) return undefined;
  const tally = (names: Partial<Record<ObjectStatus, string>>): string =>
    Object.entries(names)
      .flatMap(([status, name]) => {
        const { length } = objects.filter((object) => object.status === status);
        return length > 0 ? `${length} ${name}` : [];
      })
      .join(', ');
  const changed = tally({ moved: 'moved', missing: 'missing', new: 'new' }) || 'none';
  return [changed, tally({ seen: 'unchanged', unseen: 'unseen' })].filter(Boolean).join('; ');
}

export const distanceMoved = ({ position, former }: Pick<MapObject, 'position' | 'former'>): number | undefined =>
  former && distance(position, former.position);

/** What a model of the place as it is now holds, each with its place in the map's list, by which colours go. */
export const presentObjects = (objects: readonly MapObject[]): (readonly [index: number, object: MapObject])[] =>
  [...objects.entries()].filter(([, { status }]) => status !== 'missing');
