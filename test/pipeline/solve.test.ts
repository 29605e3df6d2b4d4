import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readGraph } from '../../src/io/graph/factor-graph.js';
import { readRunFolder } from '../../src/io/run/run-folder.js';
import { type SolveOptions, solve } from '../../src/pipeline/solve/solve.js';
import { CAMERA_GRAPH, PLANAR_GRAPH } from '../evaluation/samples.js';
import { refusal, scratchFiles } from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';

const { file, folder } = scratchFiles();
const solveText = (text: string, options: Partial<SolveOptions> = {}) =>
  solve({ graph: file('g.fg', text), out: folder(), ...options });
const contentOf = (out: string) =>
  ['trajectory.txt', 'map.json', 'graph.fg'].map((name) => readFileSync(join(out, name), 'utf8'));
const samplesIn = (out: string) => JSON.parse(readFileSync(join(out, 'samples.json'), 'utf8')).steps;
const near = (...values: number[]) => values.map((value) => expect.closeTo(value, 2));
const withoutTruth = (text: string) =>
  text.replace(/^(Variable \S+ \S+ \S+)(.*)/gm, (_, start, values) => start + values.replace(/\S+/g, '0'));

test('ranges and bearings give a run folder, with the index as time and z = 0', async () => {
  const { out } = await solveText(PLANAR_GRAPH);
  const { map, trajectory, run } = await readRunFolder(out);
  expect(map.objects).toMatchObject([
    { id: 0, label: 'L0', position: near(0, 4, 0), observations: 3 },
    { id: 1, label: 'L1', position: near(3, 3, 0), gaussian: true, observations: 2 },
  ]);
  expect(trajectory[2]).toMatchObject({ time: 2, worldFromCamera: { translation: near(3, 8, 0) } });
  expect(run).toMatchObject({ command: 'solve', solver: { cost: expect.closeTo(0, 3) }, pathError: { pairs: 3 } });
});

test('a camera graph is solved, and graph.fg holds the estimate', async () => {
  const { out } = await solveText(withoutTruth(CAMERA_GRAPH));
  expect((await readGraph(join(out, 'graph.fg'))).variables[2].values).toEqual(near(0, 0, 2));
});

test('neither the truth in the file nor saving samples changes the result', async () => {
  const [plain, blind, sampled] = [
    await solveText(PLANAR_GRAPH),
    await solveText(withoutTruth(PLANAR_GRAPH)),
    await solveText(PLANAR_GRAPH, { samplesAt: [0, 1] }),
  ];
  expect(contentOf(blind.out)).toEqual(contentOf(plain.out));
  expect(contentOf(sampled.out)).toEqual(contentOf(plain.out));
  expect(blind.run.pathError).toBeUndefined();
});

test('a landmark with two ranges keeps both modes in the map, and an unused one is reported', async () => {
  const { map, run } = await solveText(`${PLANAR_GRAPH.replace(/.*X2 L0.*\n/, '')}Variable Landmark R2 L9 0 0`);
  const { gaussian, samples = [] } = map.objects[0];
  const share = (y: number) =>
    samples.filter((sample) => Math.hypot(sample[0], sample[1] - y) < 1).length / samples.length;
  expect([gaussian, share(4), share(-4)]).toEqual([false, expect.closeTo(0.5, 0.7), expect.closeTo(0.5, 0.7)]);
  expect(run.warnings).toEqual([expect.stringContaining('"L9"')]);
});

test('the same run is not repeated, another needs force, and force leaves no stale samples', async () => {
  const { out } = await solveText(PLANAR_GRAPH, { samplesAt: [1] });
  expect((await solveText(PLANAR_GRAPH, { out, samplesAt: [1] })).reused).toBe(true);
  expect(await refusal(solveText(PLANAR_GRAPH, { out }))).toMatch(/--force/);
  await solveText(PLANAR_GRAPH, { out, force: true });
  expect(existsSync(join(out, 'samples.json'))).toBe(false);
});

test('a pose that is tied to nothing and a step past the end are refused', async () => {
  expect(await refusal(solveText(`${PLANAR_GRAPH}Variable Pose SE2 X3 0 0 0`))).toMatch(
    /g\.fg: the pose "X3" has no prior/,
  );
  expect(await refusal(solveText(PLANAR_GRAPH, { samplesAt: [3] }))).toMatch(/has no step 3.* 0 to 2/);
});

describeWithData('Plaza1', () => {
  test('the whole graph ends at the known optimum', async () => {
    const { run } = await solve({ graph: sharedFile('data/plaza/plaza1.fg'), out: folder() });
    expect(Math.abs((run.solver?.cost ?? 0) - 392.81)).toBeLessThan(0.5);
    expect(run.pathError?.after).toBeLessThan(0.346);
  });

  test('the samples of L3 are a ring at step 0, two modes at 21 and one at 24', async () => {
    const { out } = await solve({
      graph: sharedFile('data/plaza/plaza1-early.fg'),
      out: folder(),
      samplesAt: [0, 21, 24],
    });
    const [ring, two, one]: number[][][] = samplesIn(out).map(({ landmarks }) => landmarks[3].samples);
    const share = (samples: number[][], x: number, y: number) =>
      samples.filter(([a, b]) => Math.hypot(a - x, b - y) < 20).length / samples.length;
    expect(ring.every(([x, y]) => Math.abs(Math.hypot(x, y) - 61.6) < 3)).toBe(true);
    for (const [x, y] of [
      [61, 0],
      [0, 61],
      [-61, 0],
      [0, -61],
    ])
      expect(share(ring, x, y)).toBeCloseTo(0.105, 1.5);
    expect(Math.min(share(two, -14, 60), share(two, -34, -51))).toBeGreaterThan(0.4);
    expect(share(one, -14, 60)).toBeGreaterThan(0.99);
  });
});
