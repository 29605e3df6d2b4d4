import type { ExportSubject } from '../../src/export/subject.js';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import { transformBox } from '../../src/geometry/box.js';
import { type Camera, project, undistortPixel } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec2, Vec3 } from '../../src/geometry/vector.js';
import { formatDetectionsLine } from '../../src/io/detections/jsonl.js';
import { formatGraph } from '../../src/io/graph/writer.js';
import { formatJson, type MapFile, type RunFile } from '../../src/io/run/run-files.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import type { MapObject } from '../../src/objects/results.js';
import type { MapPoint } from '../../src/scene/map-point.js';
import { range } from '../support/input-files.js';

// A finished run with exact geometry: a table top in metres with z up, as a monocular system would give it.

export const HOSTILE_LABEL = '=1+1;@x "é" </script><img src=x onerror=alert(1)>&\nend_header\n';

export const camera: Camera = {
  ...{ width: 640, height: 480, fx: 520, fy: 510, cx: 322, cy: 236 },
  model: 'pinhole',
  distortion: [0.1, -0.05, 0.002, -0.001],
};

export const mapFromRoom: sim3.Similarity = {
  rotation: so3.exp([1.9, -0.4, 0.7]),
  translation: [3, -2, 5],
  scale: 2.5,
};

export const roomObjects: { id: number; label: string; position: Vec3; size: number }[] = [
  { id: 0, label: 'bowl', position: [-0.3, 0, 0], size: 0.165 },
  { id: 2, label: 'bowl', position: [0.3, 0, 0], size: 0.165 },
  { id: 5, label: 'cup', position: [0, 0.4, 0], size: 0.115 },
  { id: 6, label: HOSTILE_LABEL, position: [0.1, -0.2, 0.2], size: 0.3 },
];

/** Two thirds of a circle, looking down at the table, with a date for a clock. */
export const roomPath: se3.TimedPose[] = range(24).map((index) => {
  const rotation = so3.compose(so3.exp([0, 0, index * 0.18]), so3.exp([-2.1 + 0.1 * Math.sin(index), 0, 0]));
  return {
    time: 1305031102.175304 + index / 4,
    worldFromCamera: { rotation, translation: so3.apply(rotation, [0, 0, -1.5]) },
  };
});

export const trajectory = roomPath.map(({ time, worldFromCamera }) => ({
  time,
  worldFromCamera: sim3.applyToPose(mapFromRoom, worldFromCamera),
}));

export const covariance = [
  [4e-4, 1e-4, 0],
  [1e-4, 9e-4, -2e-4],
  [0, -2e-4, 1e-3],
];

const settled = roomObjects.map(({ id, label, position, size }): MapObject => {
  const half = (mapFromRoom.scale * size) / 2;
  return {
    ...{ id, label, covariance, gaussian: true, observations: trajectory.length },
    position: sim3.apply(mapFromRoom, position),
    extent: { semiAxes: [half, 0.8 * half, 0.5 * half], rotation: mapFromRoom.rotation },
    box: transformBox(mapFromRoom, {
      ...{ centre: position, size: [size, 0.8 * size, 0.5 * size], rotation: so3.identity },
      ...(label === 'cup' && { guessed: ['-z' as const] }),
    }),
  };
});

const samples = range(50).map((index) => sim3.apply(mapFromRoom, [0.5 + index / 100, 0.5, 0]));
const vague: MapObject = {
  id: 9,
  label: 'chair',
  position: samples[25],
  covariance,
  gaussian: false,
  observations: 1,
  samples,
};

export const map: MapFile = {
  formatVersion: 1,
  units: 'input',
  up: so3.apply(mapFromRoom.rotation, [0, 0, 1]),
  objects: [...settled, vague],
};

export const run: RunFile = {
  ...{ formatVersion: 1, version: '0.1.0', command: 'run', fingerprint: 'known', preset: 'default', seed: 0, camera },
  ...{ inputs: {}, config: {}, warnings: [], keyframes: trajectory.length },
  keyframeSources: trajectory.map((_, pose) => ({ pose, frame: 3 * pose })),
  timingsMs: {
    decode: 5,
    detect: 900,
    preprocess: 1,
    associate: 2,
    reinitialize: 1,
    smooth: 9,
    sample: 4,
    refine: 7,
    total: 950,
  },
};

export const pixelOf = (worldFromCamera: se3.Pose3, position: Vec3, lens = camera) =>
  project(lens, se3.apply(se3.inverse(worldFromCamera), position)) as Vec2;

/** A rippled orange cloth under the objects, with where each keyframe saw it. */
export const knownPoints = (lens = camera): MapPoint[] =>
  range(400).map((index) => {
    const [x, y] = [(index % 20) / 10 - 1, Math.floor(index / 20) / 10 - 1];
    const position = sim3.apply(mapFromRoom, [0.6 * x, 0.6 * y, -0.1 + 0.03 * Math.sin(7 * x + 5 * y)]);
    const sightings = trajectory
      .map(({ worldFromCamera }, keyframe) => ({ keyframe, pixel: pixelOf(worldFromCamera, position, lens) }))
      .filter(({ keyframe }) => (keyframe + index) % 4 === 0);
    return { position, colour: [200, 120, 40], sightings };
  });

export const knownSubject = (): ExportSubject => ({
  map,
  trajectory,
  camera,
  up: map.up as Vec3,
  points: knownPoints(),
});

const values = ({ translation, rotation }: se3.Pose3) => [...translation, ...rotation];
const diagonal = (entries: number[]) =>
  entries.flatMap((entry, row) => entries.map((_, column) => (row === column ? entry : 0)));
const poseNoise = diagonal([1e-6, 1e-6, 1e-6, 1e-4, 1e-4, 1e-4]);

const graph: FactorGraph = {
  variables: [
    ...trajectory.map(({ worldFromCamera }, index) => ({
      name: `X${index}`,
      kind: 'SE3' as const,
      values: values(worldFromCamera),
    })),
    ...settled.map(({ id, position }) => ({ name: `L${id}`, kind: 'R3' as const, values: position })),
  ],
  factors: trajectory.flatMap(({ worldFromCamera }, index): FactorGraph['factors'] => [
    index === 0
      ? { type: 'posePrior', pose: 'X0', mean: values(worldFromCamera), covariance: poseNoise }
      : {
          ...{ type: 'odometry', from: `X${index - 1}`, to: `X${index}`, covariance: poseNoise },
          mean: values(se3.between(trajectory[index - 1].worldFromCamera, worldFromCamera)),
        },
    ...settled.map(({ id, position }) => ({
      ...{
        type: 'projection' as const,
        pose: `X${index}`,
        landmark: `L${id}`,
        covariance: diagonal([4, 25]),
        intrinsics: camera,
      },
      pixel: undistortPixel(camera, pixelOf(worldFromCamera, position)) as Vec2,
    })),
  ]),
};

/** The content of the run's folder. */
export function knownRunFiles(lens = camera): Record<string, string> {
  const lines = trajectory.map(({ time, worldFromCamera }) =>
    formatDetectionsLine({
      ...{ time, width: lens.width, height: lens.height },
      detections: [...settled, vague].map(({ label }) => ({ label, score: 0.9, box: [0, 0, 9, 9] })),
      fates: [
        ...settled.map(({ id, position }) => ({
          ...{ fate: 'matched' as const, reason: '', objectId: id },
          centre: pixelOf(worldFromCamera, position, lens),
        })),
        { fate: 'rejected', reason: 'cut by the border', objectId: vague.id, centre: [4, 4] },
      ],
    }),
  );
  return {
    'run.json': formatJson({ ...run, camera: lens }),
    'map.json': formatJson(map),
    'trajectory.txt': formatTum(trajectory),
    'input-trajectory.txt': formatTum(trajectory),
    'detections.jsonl': lines.join(''),
    'graph.fg': formatGraph(graph),
    'report.html': '<!doctype html>',
  };
}
