import type { MapObject } from '../../objects/results.js';
import { InputError } from '../../support/errors.js';

const LISTED_OBJECTS = 20;

function list(objects: readonly MapObject[]): string {
  const shown = objects.slice(0, LISTED_OBJECTS).map(({ id, label }) => `${id} (${label.replace(/\p{Cc}/gu, ' ')})`);
  return shown.join(', ') + (objects.length > shown.length ? ` and ${objects.length - shown.length} more` : '');
}

/**
 * The objects that a user named by id or label. A label must be written once for each object that bears it, so
 * `bowl,bowl` is the map's two bowls. An object whose position is still a cloud cannot serve as a ruler.
 */
export function findObjects(objects: readonly MapObject[], names: readonly string[], flag: string): MapObject[] {
  const found = [...new Set(names)].flatMap((name) => {
    const byId = objects.filter(({ id }) => String(id) === name.replace(/^#/, ''));
    const named = byId.length > 0 ? byId : objects.filter(({ label }) => label.toLowerCase() === name.toLowerCase());
    const located = named.filter(({ gaussian }) => gaussian);
    const wanted = names.filter((other) => other === name).length;
    if (named.length === 0) {
      const choice = objects.length > 0 ? `Its objects are ${list(objects)}.` : 'It has no objects at all.';
      throw new InputError(`${flag}: the map has no object "${name}". ${choice}`);
    }
    if (located.length === 0) {
      throw new InputError(`${flag}: the position of ${list(named)} is still uncertain. Choose a better seen object.`);
    }
    if (located.length > wanted) {
      throw new InputError(`${flag}: "${name}" could be ${list(located)}. Give ids; the report shows which is which.`);
    }
    return located;
  });
  if (new Set(found).size < names.length) {
    throw new InputError(`${flag} needs different objects, but "${names}" names only ${list([...new Set(found)])}.`);
  }
  return found;
}
