import { expect, test } from 'vitest';
import { formatG2o } from '../../src/export/formats/g2o.js';
import { spatialPoint, spatialPose } from '../../src/export/graph-values.js';
import { transformGraph } from '../../src/export/transform-graph.js';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import * as se2 from '../../src/geometry/se2.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { exportRun } from '../../src/pipeline/export/export.js';
import { sum } from '../../src/support/statistics.js';
import { refusal, scratchFiles } from '../support/input-files.js';
import { knownRunFiles } from './known-run.js';

const { folder } = scratchFiles();

/** Each edge's χ² at the vertices' values, with the error functions that g2o defines for its tags. */
function chiSquares(text: string) {
  const records = text
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(' '));
  const byId = (prefix: string) =>
    new Map(
      records.filter(([tag]) => tag.startsWith(prefix)).map(([, id, ...values]) => [Number(id), values.map(Number)]),
    );
  const [vertices, parameters] = [byId('VERTEX'), byId('PARAMS')];
  const at = (id: number) => vertices.get(id) ?? [];
  const local = (pose: number, point: number) => se3.apply(se3.inverse(spatialPose(at(pose))), spatialPoint(at(point)));
  const spatialError = (mean: number[], pose: se3.Pose3) => {
    const { translation, rotation } = se3.between(spatialPose(mean.slice(0, 7)), pose);
    return [...translation, ...rotation.slice(0, 3)];
  };
  const errors: Record<string, (fields: number[]) => readonly number[]> = {
    EDGE_SE2: ([i, j, x, y, angle]) => se2.between([x, y, angle], se2.between(at(i) as never, at(j) as never)),
    EDGE_PRIOR_SE2: ([i, x, y, angle]) => se2.between([x, y, angle], at(i) as never),
    EDGE_PRIOR_XY: ([i, x, y]) => [at(i)[0] - x, at(i)[1] - y],
    EDGE_SE2_XY: ([i, j, x, y]) => [local(i, j)[0] - x, local(i, j)[1] - y],
    EDGE_BEARING_SE2_XY: ([i, j, bearing]) => [bearing - Math.atan2(local(i, j)[1], local(i, j)[0])],
    'EDGE_SE3:QUAT': ([i, j, ...mean]) => spatialError(mean, se3.between(spatialPose(at(i)), spatialPose(at(j)))),
    EDGE_PROJECT_DEPTH: ([i, j, camera, u, v, depth]) => {
      const [[x, y, z], [fx, fy, cx, cy]] = [local(i, j), parameters.get(camera)?.slice(7) ?? []];
      return [(fx * x) / z + cx - u, (fy * y) / z + cy - v, z - depth];
    },
  };
  return records
    .filter(([tag]) => tag.startsWith('EDGE'))
    .map(([tag, ...fields]) => {
      const error = errors[tag](fields.map(Number));
      const pairs = error.flatMap((a, row) => error.slice(row).map((b, offset) => a * b * (offset === 0 ? 1 : 2)));
      return sum(fields.slice(-pairs.length).map((weight, index) => Number(weight) * pairs[index]));
    });
}

const planar: FactorGraph = {
  variables: [
    { name: 'X0', kind: 'SE2', values: [0.1, 0, 0] },
    { name: 'X1', kind: 'SE2', values: [2.1, 0, Math.PI / 2] },
    { name: 'L0', kind: 'R2', values: [5.1, 4] },
  ],
  factors: [
    { type: 'posePrior', pose: 'X0', mean: [0, 0, 0], covariance: [0.01, 0, 0, 0, 1, 0, 0, 0, 1] },
    {
      type: 'odometry',
      from: 'X0',
      to: 'X1',
      mean: [2, 0, Math.PI / 2 - 0.2],
      covariance: [1, 0, 0, 0, 1, 0, 0, 0, 0.01],
    },
    { type: 'range', pose: 'X1', landmark: 'L0', range: 3.5, sigma: 0.5 },
    { type: 'bearing', pose: 'X1', landmark: 'L0', bearing: 0.4 - Math.atan2(3, 4), sigma: 0.1 },
    { type: 'landmarkPrior', landmark: 'L0', mean: [5.1, 3], covariance: [9, 0, 0, 0.04] },
  ],
};
const closeTo = (values: number[], digits = 6) => values.map((value) => expect.closeTo(value, digits));

test('every planar edge costs what its factor does, also in another frame and unit', () => {
  const moved = transformGraph({ rotation: so3.exp([0, 0, 2.5]), translation: [7, -3, 0], scale: 40 }, planar);
  for (const graph of [planar, moved])
    expect(chiSquares(formatG2o(graph, 'input'))).toEqual(closeTo([1, 4, 9, 16, 25]));
});

test('a planar graph is not tilted', async () => {
  const tilt = { rotation: so3.exp([1, 0, 0]), translation: [0, 0, 0] as const, scale: 1 };
  expect(await refusal(() => transformGraph(tilt, planar))).toContain('cannot be tilted');
});

test("SE(3) information is reordered and rescaled for g2o's quaternion error", () => {
  const [turn, shift] = [0.002, 0.03];
  const covariance = Array.from({ length: 36 }, (_, at) => (at % 7 === 0 ? (at < 18 ? 1e-6 : 1e-4) : 0));
  // The turn about x and the shift along x are correlated by a half.
  [covariance[3], covariance[18]] = [5e-6, 5e-6];
  const graph: FactorGraph = {
    variables: [
      { name: 'a', kind: 'SE3', values: [0, 0, 0, ...so3.identity] },
      { name: 'b', kind: 'SE3', values: [shift, 0, 0, ...so3.exp([turn, 0, 0])] },
    ],
    factors: [{ type: 'odometry', from: 'a', to: 'b', mean: [0, 0, 0, ...so3.identity], covariance }],
  };
  const moved = transformGraph({ rotation: so3.exp([1, 2, 0]), translation: [7, -3, 1], scale: 0.01 }, graph);
  for (const each of [graph, moved])
    expect(chiSquares(formatG2o(each, 'input'))).toEqual(closeTo([(4 + 9 - 6) / 0.75], 4));
});

test('an exact run stays exact when scaled and levelled, with its first pose fixed', async () => {
  const { content } = await exportRun({ run: folder(knownRunFiles()), format: 'g2o', scaleFactor: 0.4, up: 'cameras' });
  expect(content).toMatch(/^# gapslam, units: m\n.*^FIX 0$/ms);
  expect(chiSquares(String(content))).toEqual(closeTo(Array(23 + 24 * 4).fill(0)));
  expect(String(content).trim().split(' ').slice(-6).map(Number)).toEqual(closeTo([1 / 4, 0, 0, 1 / 25, 0, 0]));
});

test("a camera's line ends with a space, without which g2o drops the camera and crashes", async () => {
  const { content } = await exportRun({ run: folder(knownRunFiles()), format: 'g2o' });
  expect(content).toMatch(/^PARAMS_CAMERACALIB( \S+){12} $/m);
});
