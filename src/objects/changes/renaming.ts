import type { DetectionFate, SlamResult } from '../results.js';

const LEFT_OUT = 'its object is not in the earlier map, which is left as it was';

/**
 * The result with new ids, everywhere. An object that `ids` lacks is dropped, and two that it gives one id become the
 * first. Those, and the online pass's own, get spare ids from `firstSpare` on, above all of `ids`.
 */
export function renameObjects(result: SlamResult, ids: ReadonlyMap<number, number>, firstSpare: number): SlamResult {
  let spare = [...ids.values()].reduce((next, id) => Math.max(next, id + 1), firstSpare);
  const owners = new Map([...ids].toReversed().map(([old, id]) => [id, old]));
  const unique = new Map([...owners].map(([id, old]) => [old, id]));
  const rename = (old: number): number => {
    if (!unique.has(old)) unique.set(old, spare++);
    return unique.get(old) as number;
  };
  const renameLandmark = (name: string): string => name.replace(/^L(\d+)$/, (_, old) => `L${rename(Number(old))}`);
  const finalFate = (fate: DetectionFate): DetectionFate => {
    if (fate.objectId === undefined) return fate;
    const objectId = ids.get(fate.objectId);
    return objectId === undefined ? { fate: 'rejected', reason: LEFT_OUT, centre: fate.centre } : { ...fate, objectId };
  };
  const { objects, fates, history, graph } = result;
  return {
    ...result,
    objects: objects.filter(({ id }) => unique.has(id)).map((object) => ({ ...object, id: rename(object.id) })),
    fates: fates.map((row) => row.map(finalFate)),
    history: history.map((record) => ({
      ...record,
      fates: record.fates.map((fate) =>
        fate.objectId === undefined ? fate : { ...fate, objectId: rename(fate.objectId) },
      ),
      beliefs: record.beliefs.map((belief) => ({ ...belief, id: rename(belief.id) })),
    })),
    graph: {
      variables: graph.variables.map((variable) => ({ ...variable, name: renameLandmark(variable.name) })),
      factors: graph.factors.map((factor) =>
        'landmark' in factor ? { ...factor, landmark: renameLandmark(factor.landmark) } : factor,
      ),
    },
  };
}
