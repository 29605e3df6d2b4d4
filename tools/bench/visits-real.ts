import { join } from 'node:path';
import { fixed, markdownTable } from '../../src/evaluation/tables.js';
import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import { RUN_FILES } from '../../src/io/run/run-folder.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { shareRoom } from '../../src/objects/changes/inspection.js';
import { type MapObject, OBJECT_STATUSES } from '../../src/objects/results.js';
import { areKin } from '../../src/objects/shapes/classes.js';
import type { RunOptions, RunResult } from '../../src/pipeline/run/options.js';
import { run } from '../../src/pipeline/run/run.js';
import { InputError } from '../../src/support/errors.js';
import { errorUnder } from '../rooms/change-score.js';
import { sharedFile } from '../shared-data.js';
import { SCENE, tum } from './videos.js';

/** Where the last twelve of scene 01's 29.6 seconds start. */
const LAST_TWELVE = 17.6;

/** Undefined if the run is refused as one of another place. */
export const unlessRefused = (options: RunOptions): Promise<RunResult | undefined> =>
  run(options).catch((error: unknown) =>
    error instanceof InputError && error.message.includes('another place') ? undefined : Promise.reject(error),
  );

const areTwins = (a: MapObject, b: MapObject): boolean =>
  a.id < b.id && areKin(a.label, b.label) && a.box !== undefined && b.box !== undefined && shareRoom(a.box, b.box);

async function rowOf(name: string, first: RunResult, second: RunResult | undefined): Promise<string[]> {
  if (!second) return [name, 'refused', '', '', '', ''];
  const [before, after] = await Promise.all(
    [first, second].map(({ run: { inputs } }) => readTrajectory(inputs.groundTruth)),
  );
  const { truthFromEstimate } = evaluateTrajectory(first.trajectory, before);
  const { objects } = second.map;
  const statuses = OBJECT_STATUSES.flatMap((wanted) => {
    const named = objects.filter(({ status }) => status === wanted).map(({ id, label }) => `${label} ${id}`);
    return named.length > 0 ? `${wanted}: ${named.join(', ')}` : [];
  });
  return [
    name,
    second.run.visit?.locatedBy ?? '',
    `${fixed(100 * (second.run.visit?.placed ?? 0), 0)}%`,
    fixed(100 * errorUnder(truthFromEstimate, await readTrajectory(join(second.out, RUN_FILES.frames)), after), 2),
    String(objects.filter((a) => objects.some((b) => areTwins(a, b))).length),
    statuses.join('; '),
  ];
}

/** Nothing changed between these visits. */
export async function reportRealVisits(scratch: string, cache: string): Promise<void> {
  const settings = (name: string): RunOptions => ({
    model: sharedFile('models/yolo26n-seg.onnx'),
    cache,
    out: join(scratch, name),
    force: true,
  });
  const desk = await run({ ...tum('xyz'), ...settings('xyz') });
  const lounge = await run({ ...SCENE, end: 12, ...settings('first-twelve') });
  const visits: [string, RunResult, RunOptions][] = [
    ['fr1/rpy in fr1/xyz', desk, { ...tum('rpy'), ...settings('rpy') }],
    ["Scene 01's last 12 s in its first", lounge, { ...SCENE, start: LAST_TWELVE, ...settings('last-twelve') }],
    ['fr1/xyz in scene 01', lounge, { ...tum('xyz'), ...settings('elsewhere') }],
  ];
  const rows = [['Visit', 'Located by', 'Frames placed', 'RMSE (cm)', 'Doubled', 'Objects']];
  for (const [name, first, options] of visits)
    rows.push(await rowOf(name, first, await unlessRefused({ ...options, map: first.out })));
  console.log(markdownTable(rows));
}
