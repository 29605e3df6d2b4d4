import type { Similarity } from '../geometry/sim3.js';
import { sum } from '../support/statistics.js';
import { type Appearance, type Observation, POINT_STATE, type ScenePoint, type View } from './elements.js';
import { type Header, WIDTH } from './layout.js';
import type { Scene } from './scene.js';
import { packTables } from './tables.js';
import { pointsOf } from './visibility.js';

const ranksOf = <T>(items: readonly T[]): ((item: T) => number) => {
  const ranks = new Map(items.map((item, rank) => [item, rank]));
  return (item) => ranks.get(item) ?? -1;
};

const flatten = ({ rotation, translation, scale }: Similarity): number[] => [...rotation, ...translation, scale];

function tabulate<Row, Table extends { set(row: ArrayLike<number>, at: number): void }>(
  type: new (length: number) => Table,
  width: number,
  rows: readonly Row[],
  numbersOf: (row: Row) => ArrayLike<number>,
): Table {
  const table = new type(width * rows.length);
  for (const [index, row] of rows.entries()) table.set(numbersOf(row), width * index);
  return table;
}

const patchRow = new Uint8Array(WIDTH.patch);
const measurementRow = new Float32Array(WIDTH.measurement);

function rowOfTwo(
  row: Uint8Array | Float32Array,
  first: ArrayLike<number>,
  second: ArrayLike<number>,
): ArrayLike<number> {
  row.set(first);
  row.set(second, first.length);
  return row;
}

function stateOf(point: ScenePoint): Float64Array {
  const state = new Float64Array(WIDTH.point);
  point.save(state, 0);
  state.set([point.trust, Number.isFinite(point.misses) ? point.misses : -1], POINT_STATE);
  return state;
}

/** A descriptor whose point has since been dropped is of no use. */
function keptOf(
  { descriptors, points }: Appearance,
  pointRank: (point: ScenePoint) => number,
): { ranks: Uint32Array; descriptors: Int32Array } {
  const ranks = points.map(pointRank);
  const kept = ranks.includes(-1)
    ? descriptors.filter((_, at) => ranks[Math.floor(at / WIDTH.descriptor)] >= 0)
    : descriptors;
  return { ranks: Uint32Array.from(ranks.filter((rank) => rank >= 0)), descriptors: kept };
}

/** The whole scene as bytes, in pieces. From those joined, `decodeScene` gives back one that behaves exactly alike. */
export const encodeScene = (scene: Scene): Uint8Array[] => scene.visits.flatMap(encodeVisit);

function encodeVisit(scene: Scene): Uint8Array[] {
  const { lens, size, followers, objects } = scene;
  scene.allViews();
  const views = [...scene.views, ...followers.map(({ view }) => view)];
  const points = [...pointsOf(scene.views)];
  const observations = scene.views.flatMap((view) => [...view.observations]);
  const patches = [...new Set(observations.map(({ patch }) => patch))];
  const [viewRank, pointRank, patchRank] = [ranksOf(views), ranksOf(points), ranksOf(patches)];
  const appearances = scene.views.flatMap((view) =>
    view.appearance ? { view, ...keptOf(view.appearance, pointRank) } : [],
  );
  const anchors = Uint32Array.from(points.filter(({ isAnchor }) => isAnchor).map(pointRank));
  const leads = followers.flatMap(({ before, after }) => [before, after]);
  const sightings = views.flatMap((view) => view.sightings.map((sighting) => ({ view, ...sighting })));
  const header: Record<keyof Header, unknown> = {
    size,
    magnification: scene.magnification,
    lens: {
      given: lens.given,
      trust: lens.trust,
      rollingShutter: lens.rollingShutter,
      unusual: lens.unusual,
      corrections: [...lens.corrections],
    },
    counts: {
      keyframes: scene.views.length,
      followers: followers.length,
      points: points.length,
      patches: patches.length,
      observations: observations.length,
      appearances: appearances.length,
      descriptors: sum(appearances.map(({ ranks }) => ranks.length)),
      sightings: sightings.length,
      anchors: anchors.length,
    } satisfies Header['counts'],
    earlierFromScene: scene.earlier && flatten(scene.earlierFromScene),
    objects,
  };
  const linkOf = (seen: Observation): number[] => [
    viewRank(seen.view),
    pointRank(seen.point),
    seen.point.observations.indexOf(seen),
    patchRank(seen.patch),
  ];
  const rowOf = (view: View): number[] => [
    view.frame,
    view.time,
    view.misfit,
    view.magnification,
    ...flatten(view.similarity),
    ...view.shift,
  ];
  return packTables(header, [
    tabulate(Float64Array, WIDTH.view, views, rowOf),
    tabulate(Float64Array, WIDTH.lead, leads, ({ leader, leaderFromCamera }) => [
      viewRank(leader),
      ...flatten(leaderFromCamera),
    ]),
    tabulate(Float64Array, WIDTH.point, points, stateOf),
    tabulate(Uint8Array, WIDTH.colour, points, ({ colour }) => (colour ? [1, ...colour] : [])),
    tabulate(Uint8Array, WIDTH.patch, patches, ({ level, pixels }) => rowOfTwo(patchRow, [level], pixels)),
    tabulate(Uint32Array, WIDTH.link, observations, linkOf),
    tabulate(Float32Array, WIDTH.measurement, observations, ({ measurement, warp }) =>
      rowOfTwo(measurementRow, measurement, warp),
    ),
    tabulate(Uint32Array, WIDTH.appearance, appearances, ({ view, ranks }) => [viewRank(view), ranks.length]),
    ...appearances.map(({ ranks }) => ranks),
    ...appearances.map(({ descriptors }) => descriptors),
    tabulate(Float64Array, WIDTH.sighting, sightings, ({ view, object, box }) => [viewRank(view), object, ...box]),
    anchors,
  ]);
}
