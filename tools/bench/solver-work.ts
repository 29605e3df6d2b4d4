// The timed work of the solver and back-end benchmarks. solver.ts bundles it, and runs each job in a fresh process.
import { readFileSync } from 'node:fs';
import { deserialize } from 'node:v8';
import type { FactorGraph, GraphFactor } from '../../src/gapslam/graph.js';
import { measurementOf, poseFactorOf, toStoredValue } from '../../src/gapslam/graph-factors.js';
import { GraphReplay } from '../../src/gapslam/graph-replay.js';
import { scheduleGraph } from '../../src/gapslam/graph-schedule.js';
import type { Camera } from '../../src/geometry/camera.js';
import type { Keyframe } from '../../src/objects/detection.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import type { Key } from '../../src/smoother/factor.js';
import { R2, R3, SE2, SE3 } from '../../src/smoother/manifolds.js';
import { Smoother } from '../../src/smoother/smoother.js';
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
  readonly iterations?: number;
  /** The work after the last step. */
  readonly finishMs?: number;
}

type Measured = Omit<Timing, 'memoryMb'>;

const MANIFOLDS = { SE2, SE3, R2, R3 };

function timed(work: () => unknown): number {
  const start = performance.now();
  work();
  return performance.now() - start;
}

/** Adds records to a smoother, with each variable starting at the graph's value for it. */
function feeder(graph: FactorGraph, smoother: Smoother): { keys: Map<string, Key>; add(record: GraphFactor): void } {
  const variables = new Map(graph.variables.map((variable) => [variable.name, variable]));
  const keys = new Map<string, Key>();
  const keyOf = (name: string): Key => {
    const variable = variables.get(name);
    if (variable && !keys.has(name))
      keys.set(name, smoother.addVariable(MANIFOLDS[variable.kind], toStoredValue(variable.values)));
    return keys.get(name) as Key;
  };
  const add = (record: GraphFactor): void => {
    if (record.type === 'landmarkPrior') throw new Error('The benchmark graphs have no landmark priors.');
    if (record.type === 'posePrior' || record.type === 'odometry') {
      const names = record.type === 'odometry' ? [record.from, record.to] : [record.pose];
      smoother.addFactor(poseFactorOf(names.map(keyOf), record.mean, record.covariance));
    } else smoother.addFactor(measurementOf(record, keyOf(record.pose), keyOf(record.landmark), [1, 2]).factor);
  };
  return { keys, add };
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
  const { keys, add } = feeder(graph, smoother);
  const milliseconds = scheduleGraph(graph).map(({ factors }) =>
    timed(() => {
      factors.forEach(add);
      smoother.update();
      for (const key of keys.values()) smoother.locate(key);
    }),
  );
  return { milliseconds, cost: smoother.cost() };
}

function batch(graph: FactorGraph): Measured {
  const start = performance.now();
  const smoother = new Smoother();
  graph.factors.forEach(feeder(graph, smoother).add);
  const { cost, iterations } = smoother.optimize();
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
