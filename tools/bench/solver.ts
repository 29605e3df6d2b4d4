// The solver beside Ceres and iSAM2's times, and the whole back end: npm run bench:solver.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { buildSync } from 'esbuild';
import { markdownTable } from '../../src/evaluation/tables.js';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import { fromPose3, toPose3 } from '../../src/gapslam/graph-factors.js';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { readGraph } from '../../src/io/graph/factor-graph.js';
import { loadConfig } from '../../src/pipeline/config/config.js';
import { packageFile } from '../../src/support/package-files.js';
import { Random } from '../../src/support/random.js';
import { mean, quantile, sum } from '../../src/support/statistics.js';
import { execute, inScratchFolder } from '../processes.js';
import { sharedFile } from '../shared-data.js';
import { simulatedGraph } from '../simulator/graph.js';
import { normalVector } from '../simulator/odometry.js';
import { simulateOffice } from '../simulator/office.js';
import { buildCeresDriver, timeCeres } from './ceres.js';
import { estimate, listSequences, type Recording, record } from './sequences.js';
import type { Job, Timing } from './solver-work.js';

interface Row {
  readonly work: string;
  readonly measured: string;
  readonly target: string;
  readonly met: boolean;
}

type Timer = (job: Job) => Timing;

const WORKER = packageFile('out/bench/solver-work.mjs');
const REPEATS = 7;

const perStep = ({ milliseconds, memoryMb }: Timing): string =>
  `mean ${mean(milliseconds).toFixed(3)} ms, 99th percentile ${quantile(milliseconds, 0.99).toFixed(2)} ms, ${memoryMb.toFixed(0)} MiB`;

function recordNamed(text: string): Promise<Recording> {
  const sequence = listSequences().find(({ name }) => name.includes(text));
  if (!sequence) throw new Error(`No sequence is named ${text}.`);
  return record(sequence);
}

/** The graph with every variable near GAPSLAM's own answer, so that no solver is handed the truth or the optimum. */
function roughlySolved(graph: FactorGraph): FactorGraph {
  const replay = new GraphReplay(graph);
  while (replay.step());
  const poses = replay.poses();
  const landmarks = new Map(replay.landmarks().map(({ name, position }) => [name, position]));
  const random = new Random(0);
  const disturb = (values: readonly number[]): number[] =>
    values.length === 7
      ? fromPose3(
          se3.compose(toPose3(values), {
            rotation: so3.exp(normalVector(random, 0.02)),
            translation: normalVector(random, 0.05),
          }),
        )
      : values.map((value) => value + 0.05 * random.normal());
  let next = 0;
  return {
    ...graph,
    variables: graph.variables.map((variable) => ({
      ...variable,
      values: disturb(landmarks.get(variable.name) ?? poses[next++]),
    })),
  };
}

function benchBatch(name: string, given: FactorGraph, time: Timer, scratch: string): Row {
  const graph = roughlySolved(given);
  // A small solve is over before the JIT has finished with it, so both sides get more tries.
  const repeats = graph.factors.length < 5000 ? 40 : 10;
  const ours = time({ work: 'batch', graph, repeats });
  const describe = ({ milliseconds, cost, iterations, memoryMb }: Timing): string =>
    `${Math.min(...milliseconds).toFixed(1)} ms (first ${milliseconds[0].toFixed(0)}), ${iterations} steps to cost ${cost?.toFixed(3)}, ${memoryMb.toFixed(0)} MiB`;
  const row = { work: `Batch solve of ${name}, best of ${repeats}`, target: 'no slower than Ceres, to the same cost' };
  if (!buildCeresDriver())
    return { ...row, measured: `${describe(ours)}. Install libceres-dev to compare`, met: false };
  const ceres = timeCeres(graph, join(scratch, 'problem.txt'), repeats);
  const ratio = Math.min(...ours.milliseconds) / Math.min(...ceres.milliseconds);
  const measured = `${ratio.toFixed(2)} ×: ${describe(ours)}; Ceres (${ceres.solver}) ${describe(ceres)}`;
  return { ...row, measured, met: ratio <= 1 && Number(ours.cost) <= Number(ceres.cost) * (1 + 1e-5) };
}

function benchPlaza(graph: FactorGraph, time: Timer): Row {
  const total = ({ milliseconds, finishMs = 0 }: Timing): number =>
    (sum(milliseconds) + finishMs) / milliseconds.length;
  const [best] = Array.from({ length: REPEATS }, () => time({ work: 'replay', graph, repeats: 1 })).sort(
    (a, b) => total(a) - total(b),
  );
  return {
    work: `Plaza1 with sampling and the last solve, best of ${REPEATS} cold processes`,
    measured: `${total(best).toFixed(3)} ms per pose (updates: ${perStep(best)})`,
    target: 'at most 0.55 ms per pose',
    met: total(best) <= 0.55,
  };
}

async function benchIncremental(name: string, recording: Recording, target: number, time: Timer): Promise<Row> {
  const { graph, objects } = estimate(recording, await loadConfig({ preset: 'paper' })).result;
  const timing = time({ work: 'incremental', graph, repeats: REPEATS });
  return {
    work: `Incremental solver, ${name} (${recording.keyframes.length} poses, ${objects.length} objects), best of ${REPEATS}`,
    measured: `${perStep(timing)}; cost ${timing.cost?.toFixed(2)}, converged ${timing.optimum?.toFixed(2)}`,
    target: `at most ${target} ms`,
    met: mean(timing.milliseconds) <= target,
  };
}

function benchBackEnd(scene: Recording, time: Timer): Row[] {
  const cold = ({ camera, keyframes }: Pick<Recording, 'camera' | 'keyframes'>): Timing =>
    time({ work: 'backEnd', camera, keyframes, repeats: 1 });
  const colds = Array.from({ length: REPEATS }, () => cold(scene));
  const real = colds.sort((a, b) => sum(a.milliseconds) - sum(b.milliseconds))[REPEATS >> 1];
  const [office, large] = [simulateOffice(), simulateOffice({ size: 10 })].map(cold);
  const warm = time({ work: 'backEnd', camera: scene.camera, keyframes: scene.keyframes, repeats: REPEATS });
  const describe = (timing: Timing): string =>
    `${perStep(timing)}; last pass ${(Number(timing.finishMs) / 1000).toFixed(2)} s`;
  const growth = mean(large.milliseconds) / mean(office.milliseconds);
  return [
    {
      work: `Online back end, scene 01, warm, best of ${REPEATS}`,
      measured: perStep(warm),
      target: 'at most 1.5 ms',
      met: mean(warm.milliseconds) <= 1.5,
    },
    {
      work: `Online back end, scene 01, median of ${REPEATS} cold processes`,
      measured: describe(real),
      target: 'at most 1.5 ms',
      met: mean(real.milliseconds) <= 1.5,
    },
    {
      work: 'Simulated office, 415 keyframes, cold process',
      measured: describe(office),
      target: 'at most 3 ms, and 15 ms',
      met: mean(office.milliseconds) <= 3 && quantile(office.milliseconds, 0.99) <= 15,
    },
    {
      work: 'Ten times that office, cold process',
      measured: `${growth.toFixed(2)} ×: ${describe(large)}`,
      target: 'at most 2 ×, under 1 GB; under 30 s',
      met: growth <= 2 && large.memoryMb < 953 && Number(large.finishMs) < 30_000,
    },
  ];
}

function benchSolver(): Promise<Row[]> {
  const entryPoints = [packageFile('tools/bench/solver-work.ts')];
  buildSync({ entryPoints, outfile: WORKER, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
  return inScratchFolder(async (scratch) => {
    const time: Timer = (job) => {
      writeFileSync(join(scratch, 'job'), serialize(job));
      return JSON.parse(execute(process.execPath, [WORKER, join(scratch, 'job')]).stdout);
    };
    const plaza = await readGraph(sharedFile('data/plaza/plaza1.fg'));
    const scene = await recordNamed('orbslam3-b, yolo26n');
    return [
      benchPlaza(plaza, time),
      await benchIncremental('scene 01', scene, 0.15, time),
      await benchIncremental('fr2/desk', await recordNamed('fr2-desk orbslam2-a'), 0.4, time),
      benchBatch('Plaza1', plaza, time, scratch),
      benchBatch(
        '5,000 poses with objects',
        simulatedGraph(simulateOffice({ size: 13 }), { poses: 5000 }),
        time,
        scratch,
      ),
      ...benchBackEnd(scene, time),
    ];
  });
}

const rows = (await benchSolver()).map(({ work, measured, target, met }) => [
  work,
  measured,
  target,
  met ? 'yes' : 'NO',
]);
console.log(markdownTable([['Work', 'Measured', 'Target', 'Met'], ...rows]));
