import { existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname } from 'node:path';
import type { FactorGraph, GraphFactor } from '../../src/gapslam/graph.js';
import { whitenerOf } from '../../src/linalg/dense.js';
import { packageFile } from '../../src/support/package-files.js';
import { execute } from '../processes.js';
import type { Timing } from './solver-work.js';

const SOURCE = packageFile('tools/bench/ceres/driver.cc');
const DRIVER = packageFile('out/bench/ceres-driver');

/** Compiles the driver if need be. False where Ceres is not installed. */
export function buildCeresDriver(): boolean {
  if (!existsSync('/usr/include/ceres/ceres.h')) return false;
  if (existsSync(DRIVER) && statSync(DRIVER).mtimeMs > statSync(SOURCE).mtimeMs) return true;
  mkdirSync(dirname(DRIVER), { recursive: true });
  const flags = ['-O3', '-DNDEBUG', '-std=c++17', '-I/usr/include/eigen3'];
  execute('g++', [...flags, SOURCE, '-o', DRIVER, '-lceres', '-lglog', '-pthread']);
  return true;
}

function formatProblem({ variables, factors }: FactorGraph): string {
  const planar = variables[0].kind === 'SE2';
  const index = new Map(variables.map(({ name }, rank) => [name, rank + 1]));
  const record = (factor: GraphFactor): unknown[] => {
    if (factor.type === 'posePrior' || factor.type === 'odometry') {
      const ends =
        factor.type === 'odometry' ? [index.get(factor.from), index.get(factor.to)] : [0, index.get(factor.pose)];
      return [planar ? 'planar' : 'spatial', ...ends, ...factor.mean, ...whitenerOf(factor.covariance)];
    }
    if (factor.type !== 'range' && factor.type !== 'projection')
      throw new Error(`The driver has no ${factor.type} factor.`);
    const head = [factor.type, index.get(factor.pose), index.get(factor.landmark)];
    if (factor.type === 'range') return [...head, factor.range, factor.sigma];
    const { fx, fy, cx, cy } = factor.intrinsics;
    return [...head, ...factor.pixel, fx, fy, cx, cy, ...whitenerOf(factor.covariance)];
  };
  const values = [planar ? [0, 0, 0] : [0, 0, 0, 0, 0, 0, 1], ...variables.map((variable) => variable.values)];
  return [...values.map((value) => ['variable', ...value]), ...factors.map(record)]
    .map((words) => words.join(' '))
    .join('\n');
}

/** Solves from the graph's values with each of Ceres's sparse solvers, and times the fastest of them. */
export function timeCeres(graph: FactorGraph, file: string, repeats: number): Timing & { solver: string } {
  writeFileSync(file, formatProblem(graph));
  const time = (choice: readonly string[], count: number): Timing =>
    JSON.parse(execute(DRIVER, [file, ...choice, String(count)]).stdout);
  const choices = ['SPARSE_NORMAL_CHOLESKY', 'SPARSE_SCHUR'].flatMap((solver) =>
    ['SUITE_SPARSE', 'EIGEN_SPARSE'].flatMap((library) =>
      [...new Set([1, availableParallelism()])].map((threads) => [solver, library, String(threads)]),
    ),
  );
  const trials = choices.map((choice) => Math.min(...time(choice, 2).milliseconds));
  const best = choices[trials.indexOf(Math.min(...trials))];
  return { ...time(best, repeats), solver: `${best[0]}, ${best[1]}, threads: ${best[2]}` };
}
