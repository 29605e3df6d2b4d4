// The timed work of the solver and back-end benchmarks. solver.ts bundles it, and runs each job in a fresh process.
import { readFileSync } from 'node:fs';
import { deserialize } from 'node:v8';
import type { FactorGraph } from '../../src/gapslam/graph.js';
import { measurementOf, poseFactorOf, toStoredValue } from '../../src/gapslam/graph-factors.js';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import { scheduleGraph } from '../../src/gapslam/graph-schedule.js';
import type { Camera } from '../../src/geometry/camera.js';
import { diagonalMatrix } from '../../src/linalg/dense.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import type { Keyframe } from '../../src/scene/detection.js';
import type { Factor, Key } from '../../src/smoother/factor.js';
import { type Manifold, R2, R3, SE2, SE3 } from '../../src/smoother/manifolds.js';
import { Smoother } from '../../src/smoother/smoother.js';
import { VectorPrior } from '../../src/smoother/vector-prior.js';
import { sum } from '../../src/support/statistics.js';

export type Job =
  | { readonly work: 'replay' | 'incremental' | 'batch'; readonly graph: FactorGraph; readonly repeats: number }
  | {
      readonly work: 'backEnd';
      readonly camera: Camera;
      readonly keyframes: readonly Keyframe[];
      readonly repeats: number;
    };

export interface Timing {
  /** By step, of the fastest repeat; for a batch solve, by repeat. */
  readonly milliseconds: number[];
  readonly memoryMb: number;
  readonly cost?: number;
  /** The cost once an incremental solve has been converged. */
  readonly optimum?: number;
  readonly iterations?: number;
  /** The work after the last step. */
  readonly finishMs?: number;
}

type Measured = Omit<Timing, 'memoryMb'>;

interface Batch {
  readonly variables: [Manifold, readonly number[]][];
  readonly factors: readonly Factor[];
}

const MANIFOLDS = { SE2, SE3, R2, R3 };

function timed(work: () => unknown): number {
  const start = performance.now();
  work();
  return performance.now() - start;
}

/**
 * The graph as the smoother takes it: by pose, the variables that are new there and the factors.
 * A new point gets a prior of σ `leash`, as in GAPSLAM, since one view leaves its depth free.
 */
function prepare(graph: FactorGraph, leash?: number): Batch[] {
  const known = new Map(graph.variables.map((variable) => [variable.name, variable]));
  const keys = new Map<string, Key>();
  return scheduleGraph(graph).map((step) => {
    const variables: Batch['variables'] = [];
    const priors: Factor[] = [];
    const keyOf = (name: string): Key => {
      const variable = known.get(name);
      if (variable && !keys.has(name)) {
        keys.set(name, keys.size);
        variables.push([MANIFOLDS[variable.kind], toStoredValue(variable.values)]);
        if (leash && variable.kind === 'R3') {
          priors.push(
            new VectorPrior(keys.size - 1, variable.values, diagonalMatrix(variable.values.map(() => 1 / leash))),
          );
        }
      }
      return keys.get(name) as Key;
    };
    const factors = step.factors.map((record) => {
      if (record.type === 'landmarkPrior') throw new Error('The benchmark graphs have no landmark priors.');
      if (record.type !== 'posePrior' && record.type !== 'odometry') {
        return measurementOf(record, keyOf(record.pose), keyOf(record.landmark), [1, 2]).factor;
      }
      const names = record.type === 'odometry' ? [record.from, record.to] : [record.pose];
      return poseFactorOf(names.map(keyOf), record.mean, record.covariance);
    });
    return { variables, factors: [...factors, ...priors] };
  });
}

function feed(smoother: Smoother, { variables, factors }: Batch): void {
  for (const [manifold, value] of variables) smoother.addVariable(manifold, value);
  for (const factor of factors) smoother.addFactor(factor);
}

function replay(graph: FactorGraph): Measured {
  const start = performance.now();
  const slam = new GraphReplay(graph);
  const milliseconds: number[] = [];
  for (let last = start; slam.step(); last = performance.now()) milliseconds.push(performance.now() - last);
  let cost = 0;
  const finishMs = timed(() => {
    cost = slam.finish().cost;
  });
  return { milliseconds, finishMs, cost };
}

/** As iSAM2 is timed: an update and then the estimate of every variable, for each pose. */
function incremental(graph: FactorGraph): Measured {
  const depth = graph.factors.find((factor) => factor.type === 'projection')?.maxDepth ?? 4;
  const smoother = new Smoother({ relinearizeLength: depth / 50 });
  let count = 0;
  const milliseconds = prepare(graph, 3 * depth).map((step) =>
    timed(() => {
      feed(smoother, step);
      smoother.update();
      count += step.variables.length;
      for (let key = 0; key < count; key++) smoother.locate(key);
    }),
  );
  const cost = smoother.cost();
  return { milliseconds, cost, optimum: smoother.optimize().cost };
}

/** As Ceres is timed: from whitened measurements in memory, through building the problem, to the optimum. */
function batch(graph: FactorGraph): Measured {
  const steps = prepare(graph);
  const start = performance.now();
  const smoother = new Smoother();
  for (const step of steps) feed(smoother, step);
  const { cost, iterations } = smoother.optimize();
  smoother.release();
  return { milliseconds: [performance.now() - start], cost, iterations };
}

function backEnd(camera: Camera, keyframes: readonly Keyframe[], last: boolean): Measured {
  const slam = new ObjectSlam(camera);
  const milliseconds = keyframes.map((keyframe) => timed(() => slam.addKeyframe(keyframe)));
  return { milliseconds, finishMs: last ? timed(() => slam.finish()) : undefined };
}

function measure(job: Job): Measured {
  const runs = Array.from({ length: job.repeats }, (_, repeat) =>
    job.work === 'backEnd'
      ? backEnd(job.camera, job.keyframes, repeat === job.repeats - 1)
      : { replay, incremental, batch }[job.work](job.graph),
  );
  if (job.work === 'batch') return { ...runs[0], milliseconds: runs.flatMap((run) => run.milliseconds) };
  const [fastest] = runs.toSorted((a, b) => sum(a.milliseconds) - sum(b.milliseconds));
  return { ...fastest, finishMs: runs[runs.length - 1].finishMs };
}

const measured = measure(deserialize(readFileSync(process.argv[2])));
// The kernel's own figure for this process; getrusage would also count the parent that forked it.
const peakKb =
  process.platform === 'linux' ? /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1] : undefined;
console.log(JSON.stringify({ ...measured, memoryMb: Number(peakKb ?? process.resourceUsage().maxRSS) / 1024 }));
