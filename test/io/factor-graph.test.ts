import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatGraph, parseGraph, readGraph } from '../../src/io/graph/factor-graph.js';
import { CAMERA_GRAPH, PLANAR_GRAPH } from '../evaluation/samples.js';
import { refusal, scratchFiles } from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';

const { file } = scratchFiles();
const parse = (text: string) => parseGraph(text, 'g.fg');
const near = (values: number[]) => values.map((value) => expect.closeTo(value, 9));

test('planar records are read, with information and precision inverted', () => {
  const { factors } = parse(PLANAR_GRAPH);
  expect(factors[0]).toEqual({
    type: 'posePrior',
    pose: 'X0',
    mean: [0, 0, 0],
    covariance: near([1e-6, 0, 0, 0, 1e-6, 0, 0, 0, 1e-6]),
  });
  expect(factors[3]).toEqual({ type: 'range', pose: 'X0', landmark: 'L0', range: 4, sigma: 0.1 });
  expect(factors[6]).toMatchObject({ type: 'bearing', bearing: Math.PI / 4, minRange: 0.5, maxRange: 20 });
  expect(factors[8]).toMatchObject({ covariance: near([200 / 3, -100 / 3, -100 / 3, 200 / 3]) });
});

test("a variable's rotation vector and a factor's w-first quaternion come out alike", () => {
  const { variables, factors } = parse(CAMERA_GRAPH);
  const pose = near([1, 0, 0, 0, 0, Math.SQRT1_2, Math.SQRT1_2]);
  expect(variables[1].values).toEqual(pose);
  expect(factors[1]).toMatchObject({ mean: pose });
  expect(factors[3]).toMatchObject({ pixel: [320, 440], intrinsics: { fx: 400, cy: 240 }, minDepth: 0.1, maxDepth: 5 });
});

test.each([PLANAR_GRAPH, CAMERA_GRAPH])('a written graph reads back the same: %#', (text) => {
  const graph = parse(text);
  const again = parse(formatGraph(graph));
  expect(again.factors.map((factor) => JSON.stringify(factor))).toEqual(
    graph.factors.map((factor) => JSON.stringify(factor)),
  );
  expect(again.variables).toEqual(
    graph.variables.map((variable) => ({ ...variable, values: near([...variable.values]) })),
  );
});

test('comments, tabs, Windows text and factors above their variables change nothing', async () => {
  const lines = PLANAR_GRAPH.trim().split('\n');
  const text = [
    '\uFEFF# title',
    ...lines.slice(5),
    '',
    ...lines.slice(0, 5).map((line) => `  ${line.replaceAll(' ', '\t')} # note`),
  ].join('\r\n');
  expect(await readGraph(file('g.fg', Buffer.from(text, 'utf16le')))).toEqual(parse(PLANAR_GRAPH));
});

test.each([
  ['Factor AmbiguousDataAssociationFactor X0 L0 L1', /unknown factor "AmbiguousDataAssociationFactor". The known/],
  ['Factor SE2R2RangeGaussianLikelyhoodFactor X0 L0 1 1', /Did you mean SE2R2RangeGaussianLikelihoodFactor/],
  ['Factor constructor', /unknown factor/],
  ['VERTEX_SE2 0 0 0 0', /found "VERTEX_SE2" where "Variable" or "Factor"/],
  ['Factor SE2R2RangeGaussianLikelihoodFactor X0 L9 1 1', /no Variable line declares "L9"/],
  ['Factor SE2R2RangeGaussianLikelihoodFactor L0 X0 1 1', /"L0" is R2 where SE2 is needed/],
  ['Factor SE2R2RangeGaussianLikelihoodFactor X0 L0 1', /ends where σ should be. The form is: .* X L range σ/],
  ['Factor SE2R2RangeGaussianLikelihoodFactor X0 L0 1 0', /σ must be above 0/],
  ['Factor SE2R2RangeGaussianLikelihoodFactor X0 L0 1,5 1', /"1,5"/],
  ['Factor SE2R2RangeGaussianLikelihoodFactor X0 L0 -1 1', /cannot be negative/],
  ['Factor SE2R2RangeGaussianLikelihoodFactor X0 L0 1 1 1', /unexpected "1"/],
  ['Factor SE2R2BearingLikelihoodFactor X0 L0 1 1 5 2', /maxRange \(2\) must be above minRange/],
  ['Factor UnaryR2GaussianPriorFactor L0 0 0 covariance 1 2 2 1', /not positive definite/],
  ['Factor UnaryR2GaussianPriorFactor L0 0 0 covariance 1 0.5 0 1', /not symmetric/],
  ['Factor SE2RelativeGaussianLikelihoodFactor X1 X1 0 0 0 covariance 1 0 0 0 1 0 0 0 1', /joined to itself/],
  ['Variable Pose SE2 X1 0 0 0', /declared twice/],
  ['Variable Landmark R3 L7 0 0 0', /all planar or all 3D/],
])('%s is refused by its line', async (line, message) => {
  const refused = await refusal(() => parse(PLANAR_GRAPH + line));
  expect(refused).toMatch(/^g\.fg:15: /);
  expect(refused).toMatch(message);
});

test('an empty graph and a quaternion that is none are refused', async () => {
  expect(await refusal(() => parse('# nothing\n'))).toMatch(/has no pose/);
  expect(await refusal(() => parse(CAMERA_GRAPH.replace('X0 0 0 0 1', 'X0 0 0 0 2')))).toMatch(
    /:4: the quaternion has length 2/,
  );
});

describeWithData('Plaza1', () => {
  test('every line becomes a record', async () => {
    const path = sharedFile('data/plaza/plaza1.fg');
    const { variables, factors } = await readGraph(path);
    expect(variables.length + factors.length).toBe(readFileSync(path, 'utf8').trim().split('\n').length);
  });
});
