import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import { run } from '../../src/pipeline/run/run.js';
import { median } from '../../src/support/statistics.js';
import { alignmentOf, type ChangeScore, errorUnder, scoreChanges } from '../rooms/change-score.js';
import { LAYOUTS, type RoomKind } from '../rooms/layouts.js';
import { type Film, film, planVisits } from '../rooms/visits.js';
import { unlessRefused } from './visits-real.js';

interface Outcome extends ChangeScore {
  readonly kind: RoomKind;
  /** Centimetres, under the first visit's alignment. Absent if the second visit was refused. */
  readonly error?: number;
}

const KINDS = Object.keys(LAYOUTS) as RoomKind[];

function rowOf(name: string, outcomes: readonly Outcome[]): string[] {
  const [right, wrong, missed] = (['right', 'wrong', 'missed'] as const).map(
    (key) => outcomes.flatMap((one) => one[key]).length,
  );
  const errors = outcomes.flatMap(({ error }) => error ?? []);
  return [
    name,
    `${errors.length} of ${outcomes.length}`,
    `${fixed(median(errors), 2)}; ${fixed(Math.max(...errors), 2)}`,
    String(right + missed),
    ...[wrong, missed].map((faults) => fixed(right / (right + faults), 2)),
  ];
}

/** With `elsewhere`, each second visit is also given the map of the previous room of its kind, which it must refuse. */
export async function reportRenderedVisits(
  seeds: readonly number[],
  scratch: string,
  elsewhere: boolean,
): Promise<void> {
  const outcomes: Outcome[] = [];
  const mapOfKind = new Map<RoomKind, string>();
  const refusals: boolean[] = [];
  for (const seed of seeds) {
    const kind = KINDS[seed % KINDS.length];
    const pair = planVisits(kind, seed);
    const path = (name: string): string => join(scratch, `pair-${seed}`, name);
    const films: Film[] = [];
    for (const [visit, shoot] of pair.shoots.entries()) films.push(await film(shoot, path(`films/${visit}`)));
    const first = await run({ ...films[0].options, out: path('first'), force: true });
    const comeBack = (map: string, name: string): ReturnType<typeof unlessRefused> =>
      unlessRefused({ ...films[1].options, map, out: path(name), force: true });
    const second = await comeBack(first.out, 'second');
    const truthFromMap = alignmentOf(first.trajectory, pair.shoots[0].truth);
    const score = scoreChanges(
      pair,
      films.map(({ views }) => views),
      second?.map.objects ?? [],
      truthFromMap,
    );
    const error = second && 100 * errorUnder(truthFromMap, second.trajectory, pair.shoots[1].truth);
    outcomes.push({ ...score, kind, error });
    const other = mapOfKind.get(kind);
    if (elsewhere && other) refusals.push(!(await comeBack(other, 'elsewhere')));
    mapOfKind.set(kind, first.out);
    await rm(path('films'), { recursive: true });
    const faults = `wrong: ${score.wrong.join(', ') || 'none'}; missed: ${score.missed.join(', ') || 'none'}`;
    console.error(`${seed} ${kind}: ${second ? `by ${second.run.visit?.locatedBy}` : 'refused'}; ${faults}`);
  }
  const heading = ['Room', 'Located', 'Path error (cm): median; worst', 'Changes', 'Precision', 'Recall'];
  const rows = KINDS.map((name) =>
    rowOf(
      name,
      outcomes.filter(({ kind }) => kind === name),
    ),
  );
  console.log(markdownTable([heading, ...rows, rowOf('all', outcomes)]));
  if (elsewhere)
    console.log(
      `Refused in the map of another room of its kind: ${refusals.filter(Boolean).length} of ${refusals.length}.`,
    );
}
