import { distance } from '../../geometry/vector.js';
import type { MapObject } from '../../objects/results.js';
import type { StreamEvents } from './interface.js';

type ObjectEvent = StreamEvents['object'];

const spreadOf = ({ covariance }: MapObject): number =>
  Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]);

/** A shift within the object's own uncertainty is no news. */
const differs = (told: MapObject, now: MapObject): boolean =>
  told.label !== now.label ||
  told.gaussian !== now.gaussian ||
  distance(told.position, now.position) > spreadOf(now) ||
  spreadOf(now) < spreadOf(told) / 2;

/**
 * Turns each new list of a segment's objects into the changes that are worth telling.
 *
 * @example
 * const events = new ObjectEvents();
 * for (const event of events.update(time, segment, objects)) console.log(event.change, event.object.id);
 */
export class ObjectEvents {
  readonly #known = new Map<number, { segment: number; told: MapObject; now: MapObject }>();
  /** Segments that have become part of another, whose objects are not yet placed there. */
  readonly #joined = new Set<number>();

  objectsOf(segment: number): MapObject[] {
    return [...this.#known.values()].flatMap((entry) => (entry.segment === segment ? entry.now : []));
  }

  noteJoined(segment: number): void {
    this.#joined.add(segment);
  }

  update(time: number, segment: number, objects: readonly MapObject[]): ObjectEvent[] {
    const events: ObjectEvent[] = [];
    const present = new Set(objects.map(({ id }) => id));
    for (const [id, entry] of this.#known) {
      if (present.has(id) || !(entry.segment === segment || this.#joined.has(entry.segment))) continue;
      this.#known.delete(id);
      events.push({ time, change: 'removed', segment: entry.segment, object: entry.now });
    }
    this.#joined.clear();
    for (const object of objects) {
      const entry = this.#known.get(object.id);
      const isNews = !entry || entry.segment !== segment || differs(entry.told, object);
      this.#known.set(object.id, { segment, told: isNews ? object : entry.told, now: object });
      if (isNews) events.push({ time, change: entry ? 'updated' : 'added', segment, object });
    }
    return events;
  }
}
