import { dirname } from 'node:path';
import { readLabels } from '../../src/detection/labels.js';
import * as se3 from '../../src/geometry/se3.js';
import { readCamera } from '../../src/io/camera/camera.js';
import { readDetections } from '../../src/io/detections/detections.js';
import { formatDetectionsLine } from '../../src/io/detections/jsonl.js';
import { packCounts } from '../../src/io/detections/mask-counts.js';
import { readGraph } from '../../src/io/graph/factor-graph.js';
import { clockFromNames } from '../../src/io/time/frame-clock.js';
import { matchPosesToFrames } from '../../src/io/time/match-times.js';
import { readTimestamps } from '../../src/io/time/timestamps.js';
import { formatTum, readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { encodeMask } from '../../src/scene/mask.js';
import { readText } from '../../src/support/text.js';
import { CAPTURE_TARGETS } from './capture-targets.js';
import type { Target } from './fuzz.js';
import { SETTINGS_TARGETS } from './settings-targets.js';

const SIZE = { width: 40, height: 20 };
const FRAME_TIMES = Array.from({ length: 60 }, (_, frame) => frame / 30);

const rows = (row: (index: number) => string): string =>
  Array.from({ length: 9 }, (_, index) => `${row(index)}\n`).join('');

async function readAndMatch(path: string): Promise<unknown> {
  const poses = await readTrajectory(path);
  formatTum(poses);
  return [poses, matchPosesToFrames(poses, FRAME_TIMES)];
}

async function readEveryFrame(path: string): Promise<unknown> {
  const source = await readDetections(path, SIZE);
  return [source.times, await Promise.all(source.times.map((_, index) => source.read(index)))];
}

async function readNames(path: string): Promise<unknown> {
  const clock = await clockFromNames((await readText(path)).trimEnd().split('\n'), {});
  const poses = FRAME_TIMES.slice(0, 9).map((time) => ({ time, worldFromCamera: se3.identity }));
  return [clock, matchPosesToFrames(poses, clock)];
}

const readFolder = (path: string): Promise<unknown> => readEveryFrame(dirname(path));

const box = [10, 4, 20, 10] as const;
const detections = [{ label: 'cup', score: 0.75, box, mask: encodeMask(SIZE.width, SIZE.height, box, () => true) }];
const npy = (type: string, values: string): string =>
  `\x93NUMPY\x01\x00\x76\x00${`{'descr': '${type}', 'fortran_order': False, 'shape': (1, 2, 4), }`.padEnd(117)}\n${values}`;
const DETIC = { '3.classes': 'cup\n', '3.score': '0.75\n', '3.masks.npy': npy('|b1', '\0\x01\x01\0\0\x01\0\0') };
const annotation = (fields: object): object => ({
  image_id: 3,
  category_id: 47,
  score: 0.5,
  bbox: [10, 4, 10, 6],
  ...fields,
});

export const TARGETS: Readonly<Record<string, Target>> = {
  trajectory: {
    file: 'poses.pose',
    samples: [
      rows((at) => `${(at / 5).toFixed(6)} 0.${at} 0.5 -1 0 0.6 0 0.8`),
      `Run 1\ntime [ms];x;y;z;qw;qx;qy;qz\n${rows((at) => `${200 * at};"0,${at}";0,5;-1;0,8;0;0,6;0`)}`,
      `#timestamp [ns],p_RS_R_x,p_RS_R_y,p_RS_R_z,q_RS_w,q_RS_x,q_RS_y,q_RS_z\n${rows((at) => `${2e8 * at},1,2,3,1,0,0,0`)}`,
      rows((at) => `${7 * at} 1 0 0 0.${at} 0 0 -1 2 0 1 0 3`),
      '1 0 0 0 0.1 0.2 0.3\n'.repeat(FRAME_TIMES.length),
    ],
    read: readAndMatch,
  },
  timestamps: {
    file: 'times.txt',
    samples: [
      `# images\n${rows((at) => `1305031102.${at}5 rgb/1305031102.${at}5.png`)}`,
      rows((at) => `2011-09-26 13:02:25.${at}64389445`),
      rows((at) => `${at},${5e7 * at}`),
      rows((at) => `0,${at}`),
    ],
    read: readTimestamps,
  },
  'frame names': {
    file: 'names.txt',
    samples: [rows((at) => `frame_${at + 1}.png`), rows((at) => `${(at / 30).toFixed(6)}.png`)],
    read: readNames,
  },
  camera: {
    file: 'camera.yaml',
    samples: [
      '%YAML:1.0\nCamera.type: "KannalaBrandt8"\nCamera1.fx: 190.9\nCamera1.fy: 190.9\nCamera1.cx: 254.9\nCamera1.cy: 256.8\nCamera1.k1: 0.003\nCamera.width: 512\nCamera.height: 512\n',
      'image_width: 640\nimage_height: 480\ncamera_matrix: !!opencv-matrix\n  rows: 3\n  data: [500., 0, 320, 0, 500, 240, 0, 0, 1]\ndistortion_coefficients:\n  data: [0.1, 0.2, 0, 0]\n',
      'cam0:\n  intrinsics: [500, 500, 320, 240]\n  distortion_model: radtan\n  resolution: [640, 480]\n',
      '{"fx": 500, "fy": 500, "cx": 320, "cy": 240, "distortion": [[0.1, 0, 0, 0, 0]]}',
      '# cameras\n1 OPENCV 640 480 500 500 320 240 0.1 0 0 0\n2 SIMPLE_RADIAL 640 480 501 320 240 0.1\n',
    ],
    read: readCamera,
  },
  'detections.jsonl': {
    file: 'detections.jsonl',
    samples: [[0, 3].map((frame) => formatDetectionsLine({ time: frame / 30, frame, ...SIZE, detections })).join('')],
    read: readEveryFrame,
  },
  'COCO and OA-SLAM': {
    file: 'detections.json',
    samples: [
      [{ file_name: '0.1.png', detections: [{ category_id: 41, detection_score: 0.75, bbox: box }] }],
      [annotation({ segmentation: { size: [10, 20], counts: packCounts([102, 5, 93]) } }), annotation({ image_id: 4 })],
      {
        images: [{ id: 3, file_name: '3.png', width: 80, height: 40 }],
        categories: [{ id: 47, name: 'cup' }],
        annotations: [annotation({ segmentation: [[10, 4, 20, 4, 15, 10]] })],
      },
    ].map((value) => JSON.stringify(value)),
    read: readEveryFrame,
  },
  'EAO-SLAM and Ultralytics': {
    file: '3.txt',
    samples: [
      '41 10 4 10 6 0.75\n56 2 2 9 9 0.5\n',
      '41 0.4 0.4 0.2 0.3 0.75 2\n',
      '41 0.2 0.2 0.5 0.2 0.5 0.5 0.2 0.5 0.9\n',
    ],
    read: readFolder,
  },
  'Detic masks': {
    file: '3.masks.npy',
    samples: [DETIC['3.masks.npy'], npy('<f4', '\0\0\x80\x3f'.repeat(8))],
    beside: DETIC,
    read: readFolder,
  },
  'Detic classes': { file: '3.classes', samples: [DETIC['3.classes']], beside: DETIC, read: readFolder },
  'Detic scores': { file: '3.score', samples: [DETIC['3.score']], beside: DETIC, read: readFolder },
  labels: { file: 'labels.yaml', samples: ['names:\n  0: cup\n  2: bowl\n', '["cup", "bowl"]'], read: readLabels },
  graph: {
    file: 'graph.fg',
    samples: [
      [
        ...['Variable Pose SE2 X0 0 0 0', 'Variable Pose SE2 X1 1 0 0', 'Variable Landmark R2 L0 2 2'],
        'Factor UnarySE2ApproximateGaussianPriorFactor X0 0 0 0 covariance 1 0 0 0 1 0 0 0 1',
        'Factor SE2RelativeGaussianLikelihoodFactor X0 X1 1 0 0 covariance 1 0 0 0 1 0 0 0 1',
        'Factor SE2R2RangeGaussianLikelihoodFactor X1 L0 2.2 0.1\n',
      ].join('\n'),
    ],
    read: readGraph,
  },
  ...SETTINGS_TARGETS,
  ...CAPTURE_TARGETS,
};
