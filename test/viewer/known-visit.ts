import { transformBox } from '../../src/geometry/box.js';
import * as sim3 from '../../src/geometry/sim3.js';
import type { MapFile } from '../../src/io/run/run-files.js';
import type { MapObject } from '../../src/objects/results.js';
import { map, mapFromRoom, trajectory } from '../export/known-run.js';

const [bowl, otherBowl, cup, hostile, chair] = map.objects;
const glimpse = { time: trajectory[4].time, box: [0, 0, 1, 1] } as const;
const back = sim3.compose(
  mapFromRoom,
  sim3.compose({ ...sim3.identity, translation: [0, -0.4, 0] }, sim3.inverse(mapFromRoom)),
);
const former = {
  position: sim3.apply(back, otherBowl.position),
  box: otherBowl.box && transformBox(back, otherBowl.box),
};

/** The known run as a second visit. The second bowl has moved by 0.4 m, which is 1 in the map's unit. */
const objects: MapObject[] = [
  { ...bowl, status: 'seen' },
  { ...otherBowl, status: 'moved', former },
  { ...cup, status: 'missing', change: { after: glimpse } },
  { ...hostile, status: 'new', change: { before: glimpse } },
  { ...chair, status: 'unseen' },
];

export const visitedMap: MapFile = { ...map, objects };
