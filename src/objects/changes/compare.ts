import type { Glimpse, MapObject, ObjectStatus } from '../results.js';
import { fuse, pooledVotes } from './fusion.js';
import { inspect, MOST_HIDDEN } from './inspection.js';
import { costOfStaying, disagree, pairMoves, pairUp } from './pairing.js';
import { clearestOf, keennessOf, type Presence, presenceOf, WITH_A_TWIN } from './presence.js';
import { type Thing, type Visit, type Witness, witnessOf } from './visit.js';

export interface CompareOptions {
  /** σ of one visit's frame against the other's, as a share of the distance to what is seen. */
  readonly frameError: number;
  /** The first id that no earlier visit has used. */
  readonly firstNewId: number;
  /** Whether the later visit's detector would report this label. */
  readonly canDetect?: (label: string) => boolean;
}

export interface Comparison {
  /** Those of both visits, each once, with its status. In the order of their ids. */
  readonly objects: readonly MapObject[];
  /** From the later visit's own ids to those of `objects`. */
  readonly ids: ReadonlyMap<number, number>;
  /** How many objects both visits mapped in one place. */
  readonly stayed: number;
}

/** Leaves out what was said of the visit before. */
export function withoutStatus({ status: _, former: _former, change: _change, ...object }: MapObject): MapObject {
  return object;
}

const glimpseOf = (sight: Presence['best']): Glimpse | undefined =>
  sight && { time: sight.look.time, box: sight.found?.box ?? sight.box };

function portraitOf(thing: Thing, home: Witness): Glimpse | undefined {
  const shown = thing.sightings.flatMap(({ look }) => inspect(thing, look, home) ?? []);
  return glimpseOf(
    clearestOf(shown.filter(({ isFramed, hiddenShare }) => isFramed && hiddenShare() <= MOST_HIDDEN)) ??
      clearestOf(shown),
  );
}

const wereTogether = (a: Thing, b: Thing): boolean =>
  a.sightings.some(({ look }) => b.sightings.some((other) => other.look === look));

/** For each later thing, the earlier one that it is. Several that were never seen together may be one. */
function findStayers(before: readonly Thing[], after: readonly Thing[], frameError: number): Map<Thing, Thing> {
  const cost = (a: Thing, b: Thing): number => costOfStaying(a, b, frameError);
  const pairs = pairUp(before, after, cost);
  const earlierOf = new Map(pairs.map(({ left, right }) => [right, left]));
  for (const thing of after.filter((one) => !earlierOf.has(one))) {
    const pair = pairs.find(({ left, right }) => cost(left, thing) < 0 && !wereTogether(right, thing));
    if (pair) earlierOf.set(thing, pair.left);
  }
  return earlierOf;
}

/** An object of the map, as the latest visit that detected it saw it. */
function lastSeen(thing: Thing, past: readonly Witness[]): { thing: Thing; home: Witness } {
  const { id } = thing.object;
  const home = past.find(({ things }) => things.get(id)?.sightings.length) ?? past[0];
  return { thing: home.things.get(id) as Thing, home };
}

/** By the latest visit that can tell. */
function formerPresence(thing: Thing, now: Witness, past: readonly Witness[]): Presence {
  const [latest, ...older] = past;
  const presence = presenceOf(thing, now, latest);
  return presence.state !== 'unknown' || older.length === 0
    ? presence
    : { ...formerPresence(thing, now, older), best: undefined };
}

function withoutMissing({ objects, looks }: Visit): Visit {
  return { objects: objects.filter(({ status }) => status !== 'missing'), looks };
}

/**
 * Says what became of each object since the `earlier` visits, of which the latest comes first. All are in one frame.
 * An object that was `missing` last time gets its id back if it has returned, and otherwise leaves the map.
 *
 * @example
 * const { objects } = compareVisits([monday], friday, { frameError: 0.01, firstNewId: 12 });
 * const gone = objects.filter(({ status }) => status === 'missing');
 */
export function compareVisits(earlier: readonly Visit[], later: Visit, options: CompareOptions): Comparison {
  const { frameError, canDetect = () => true } = options;
  const past = earlier.map((visit) => witnessOf(withoutMissing(visit)));
  const now = witnessOf(later);
  const homes = new Map(
    [...past[0].things.values()].map((one) => lastSeen(one, past)).map(({ thing, home }) => [thing, home]),
  );
  const [before, after] = [[...homes.keys()], [...now.things.values()]];
  const objects = new Map<number, MapObject>();
  const ids = new Map<number, number>();
  const record = (object: MapObject, status: ObjectStatus, more: Partial<MapObject> = {}): void => {
    objects.set(object.id, { ...withoutStatus(object), status, ...more });
  };

  const keenness = keennessOf([...homes], now);
  const presenceNow = (thing: Thing): Presence =>
    presenceOf(thing, homes.get(thing) as Witness, now, canDetect(thing.object.label) ? keenness : 0);
  const formerPortrait = (thing: Thing): Glimpse | undefined =>
    homes.get(thing) === past[0] ? portraitOf(thing, past[0]) : undefined;
  const recordMove = (was: Thing, is: Thing): void => {
    const { id, position, box } = was.object;
    const change = { before: formerPortrait(was), after: portraitOf(is, now) };
    ids.set(is.object.id, id);
    record({ ...is.object, id, ...pooledVotes(was.object, is.object) }, 'moved', { former: { position, box }, change });
  };

  for (const [is, was] of findStayers(before, after, frameError)) {
    const { id } = was.object;
    const known = objects.get(id);
    ids.set(is.object.id, id);
    if (known) objects.set(id, { ...known, ...pooledVotes(known, is.object) });
    // A box may be misjudged, so only the points can tell a small move.
    else if (disagree(was, is, frameError) && presenceNow(was).isDisturbed) recordMove(was, is);
    else record(fuse(was.object, is.object), 'seen');
  }
  const stayed = objects.size;
  const left = before.filter(({ object }) => !objects.has(object.id));
  const found = after.filter(({ object }) => !ids.has(object.id));
  const presences = new Map([
    ...left.map((thing) => [thing, presenceNow(thing)] as const),
    ...found.map((thing) => [thing, formerPresence(thing, now, past)] as const),
  ]);
  const stateOf = (thing: Thing): Presence['state'] | undefined => presences.get(thing)?.state;
  const emptyPlace = (thing: Thing): Glimpse | undefined =>
    stateOf(thing) === 'empty' ? glimpseOf(presences.get(thing)?.best) : undefined;
  const gone = left.filter((thing) => stateOf(thing) === 'empty');
  const come = found.filter((thing) => stateOf(thing) === 'empty' || stateOf(thing) === 'unknown');

  const mayFollow = (was: Thing, is: Thing): boolean =>
    (presences.get(was)?.absence ?? 0) >= (stateOf(is) === 'empty' ? WITH_A_TWIN : 1);

  for (const { left: was, right: is } of pairMoves(left, come, mayFollow)) recordMove(was, is);
  for (const thing of left.filter(({ object }) => !objects.has(object.id))) {
    if (gone.includes(thing))
      record(thing.object, 'missing', { change: { before: formerPortrait(thing), after: emptyPlace(thing) } });
    else record(thing.object, stateOf(thing) === 'there' ? 'seen' : 'unseen');
  }
  const added = found.filter(({ object }) => !ids.has(object.id));
  const away = witnessOf({ objects: earlier[0].objects.filter(({ status }) => status === 'missing'), looks: [] });
  const returned = pairUp([...away.things.values()], added, (a, b) => costOfStaying(a, b, frameError));
  let nextId = options.firstNewId;
  for (const thing of added) {
    const id = returned.find(({ right }) => right === thing)?.left.object.id;
    const object = { ...thing.object, id: id ?? nextId++ };
    ids.set(thing.object.id, object.id);
    // What was there all along, but did not reach the earlier map, is no change.
    if (id === undefined && !come.includes(thing)) record(object, 'seen');
    else record(object, 'new', { change: { before: emptyPlace(thing), after: portraitOf(thing, now) } });
  }
  return { objects: [...objects.values()].sort((a, b) => a.id - b.id), ids, stayed };
}
