import type { Quality, Verdict } from '../../src/adjustment/quality.js';
import * as sim3 from '../../src/geometry/sim3.js';
import type { DetectionFate, SlamResult } from '../../src/objects/results.js';
import { ReportBuilder, type RunReport } from '../../src/pipeline/run/report.js';
import type { Keyframe } from '../../src/scene/detection.js';
import { type Box, encodeMask } from '../../src/scene/mask.js';
import type { ReportData } from '../../src/viewer/report-data.js';
import { camera, HOSTILE_LABEL, map, mapFromRoom, pixelOf, roomPath, run, trajectory } from '../export/known-run.js';
import { range } from '../support/input-files.js';

/** The keyframe from which the beliefs are Gaussian, and the last in which the cup is seen. */
export const [SETTLED_AT, CUP_UNTIL] = [5, 9];
export const BACKDROP = 40;

const visible = (index: number) =>
  map.objects.filter(({ label, gaussian }) => gaussian && (label !== 'cup' || index <= CUP_UNTIL));

const keyframes: Keyframe[] = trajectory.map((pose, index) => {
  const detections = visible(index).map(({ label, position }) => {
    const [x, y] = pixelOf(pose.worldFromCamera, position).map(Math.round);
    const box: Box = [x - 22, y - 22, x + 22, y + 22];
    return { label, score: 0.9, box, mask: encodeMask(camera.width, camera.height, box, () => true) };
  });
  return { ...pose, detections: [...detections, { label: 'couch', score: 0.5, box: [0, 0, 60, 60] }] };
});

const fates = trajectory.map((_, index): DetectionFate[] => [
  ...visible(index).map(
    ({ id }) => ({ fate: index === 0 ? 'new' : 'matched', reason: 'within the gate', objectId: id }) as const,
  ),
  { fate: 'rejected', reason: 'the border cuts it' },
]);

const result: SlamResult = {
  poses: trajectory.map(({ worldFromCamera }) => ({ ...worldFromCamera, scale: 1 })),
  objects: map.objects,
  fates,
  history: trajectory.map((pose, index) => ({
    ...pose,
    fates: fates[index],
    beliefs: visible(index).map((object) => {
      const alongRay = (share: number) =>
        object.position.map((value, axis) => value + share * (pose.worldFromCamera.translation[axis] - value));
      const particles = Float32Array.from(range(100, -0.5, 0.01).flatMap(alongRay));
      return index < SETTLED_AT ? { ...object, gaussian: false, particles } : object;
    }),
  })),
  ...{ graph: { variables: [], factors: [] }, calibration: {}, warnings: [], timingsMs: run.timingsMs },
};

export const knownReport: RunReport = {
  ...{ title: HOSTILE_LABEL, camera, keyframes, result, map, trajectory, groundTruth: roomPath },
  run: {
    ...run,
    warnings: [`Look at ${HOSTILE_LABEL}`],
    inputs: { input: `/home/private/${HOSTILE_LABEL.replace('/', '')}.mp4` },
  },
  inputTrajectory: trajectory.map(
    (
      {
        time,
        worldFromCamera: {
          rotation,
          translation: [x, y, z],
        },
      },
      index,
    ) => ({
      time,
      worldFromCamera: { rotation, translation: [x + 0.002 * index ** 2, y, z] },
    }),
  ),
  points: range(900).map((index) => ({
    position: sim3.apply(mapFromRoom, [(index % 30) / 5 - 3, Math.floor(index / 30) / 5 - 3, -0.1]),
    colour: [200, 120, 40],
    sightings: [],
  })),
};

const reason = (verdict: Verdict, from: number, to: number, problem: string) => ({
  ...{ code: 'known', verdict, problem, cure: 'Film it again.' },
  ...{ from: trajectory[from].time, to: trajectory[to].time },
});

export const knownQuality: Quality = {
  verdict: 'poor',
  reasons: [
    reason('good', 0, 23, 'A correction was withdrawn.'),
    reason('doubtful', 20, 22, 'Little parallax.'),
    reason('doubtful', 2, 6, 'Little parallax.'),
    reason('poor', 12, 16, `A jump near ${HOSTILE_LABEL}\x1b`),
  ],
};

export async function renderKnownReport(changes: Partial<RunReport> = {}, backdrop = BACKDROP) {
  const builder = new ReportBuilder(keyframes.length);
  const data = new Uint8Array(camera.width * camera.height * 3).fill(backdrop);
  for (const index of keyframes.keys()) await builder.addImage(index, { ...camera, channels: 3, data });
  return builder.render({ ...knownReport, ...changes });
}

export const dataOf = (html: string): ReportData =>
  JSON.parse(/id="report-data">(.*?)<\/script>/s.exec(html)?.[1] ?? '');
