// The object map in rendered rooms: npx tsx tools/rooms/main.ts [--development] [--layouts N] [--only TEXT].
import { parseArgs } from 'node:util';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import { mean, median } from '../../src/support/statistics.js';
import { LAYOUTS, type RoomKind } from './layouts.js';
import { renderRoom } from './room.js';
import { driftWith, EVIDENCE, mapRoom, scoreRoom } from './score.js';

/** Layouts from this seed on are held out: judge a change by the development ones, and only report these. */
const HELD_OUT = 1000;

const { values } = parseArgs({
  options: {
    development: { type: 'boolean', default: false },
    layouts: { type: 'string', default: '20' },
    only: { type: 'string', default: '' },
  },
});
const rows = (Object.keys(LAYOUTS) as RoomKind[]).flatMap((kind) =>
  EVIDENCE.filter((evidence) => `${kind}, ${evidence}`.includes(values.only)).map((evidence) => {
    const scores = Array.from({ length: Number(values.layouts) }, (_, index) => {
      const room = renderRoom(kind, index + (values.development ? 0 : HELD_OUT), driftWith(evidence));
      return scoreRoom(room, mapRoom(room, evidence));
    });
    const found = scores.flatMap((score) => score.found);
    const [missed, wrong] = [scores.flatMap((score) => score.missed), scores.flatMap((score) => score.wrong)];
    const ups = scores.flatMap(({ upError }) => upError ?? []);
    console.error(`${kind}, ${evidence}: missed ${missed.join(', ') || 'none'}; wrong ${wrong.join(', ') || 'none'}`);
    return [
      kind,
      evidence,
      String(found.length + missed.length),
      ...[missed, wrong].map((faults) => fixed(found.length / (found.length + faults.length), 2)),
      fixed(mean(found.map(({ iou }) => iou)), 2),
      `${fixed(100 * mean(found.map(({ covered }) => Number(covered))), 0)}%`,
      `${ups.length}; ${fixed(median(ups), 1)}°`,
    ];
  }),
);
const heading = [
  'Room',
  'Evidence',
  'Objects',
  'Recall',
  'Precision',
  'Mean IoU',
  'In 95% region',
  'Up: found; median error',
];
console.log(markdownTable([heading, ...rows]));
