import { spatialPoint } from '../../export/graph-values.js';
import type { FactorGraph } from '../../gapslam/graph.js';
import type { GraphReplay } from '../../gapslam/graph-replay.js';
import { particleMoments } from '../../gapslam/particles.js';
import { toRows } from '../../linalg/dense.js';
import type { MapObject } from '../../objects/results.js';
import { thin } from '../../support/thin.js';

const SAMPLES_IN_MAP = 2000;
const POSE_SAMPLES = 1000;

/** The posterior just after one pose was added: an entry of `samples.json`. */
export interface StepSamples {
  readonly step: number;
  readonly pose: { readonly name: string; readonly samples: number[][] };
  readonly landmarks: readonly { readonly name: string; readonly gaussian: boolean; readonly samples: number[][] }[];
}

export function poseNames({ variables }: FactorGraph): string[] {
  return variables.filter(({ kind }) => kind === 'SE2' || kind === 'SE3').map(({ name }) => name);
}

/** Ten digits keep millimetres even in map-grid coordinates, and nearly halve the file. */
const shortened = (samples: number[][]): number[][] =>
  samples.map((sample) => sample.map((value) => Number(value.toPrecision(10))));

export function sampleStep(replay: GraphReplay, pose: string): StepSamples {
  return {
    step: replay.poseCount - 1,
    pose: { name: pose, samples: shortened(replay.sampleGaussian([pose], POSE_SAMPLES).map(([values]) => values)) },
    landmarks: replay
      .landmarks()
      .map(({ name, gaussian }) => ({ name, gaussian, samples: shortened(replay.sampleLandmark(name)) })),
  };
}

/** The landmarks as map objects. The label is the variable's name, and the id its rank among the graph's landmarks. */
export function mapObjects(graph: FactorGraph, replay: GraphReplay): MapObject[] {
  const beliefs = new Map(replay.landmarks().map((belief) => [belief.name, belief]));
  const landmarks = graph.variables.filter(({ kind }) => kind === 'R2' || kind === 'R3');
  return landmarks.flatMap(({ name }, id) => {
    const belief = beliefs.get(name);
    if (!belief) return [];
    const { gaussian, observations } = belief;
    const object = { id, label: name, position: spatialPoint(belief.position), gaussian, observations };
    if (gaussian)
      return { ...object, covariance: [0, 1, 2].map((row) => spatialPoint(belief.covariance[row] ?? [0, 0])) };
    // The working samples take the path as known; dense ones include its uncertainty.
    const samples = replay.sampleLandmark(name).map(spatialPoint);
    const covariance = toRows(particleMoments(Float64Array.from(samples.flat()), 3).covariance, 3);
    return { ...object, covariance, samples: thin(samples, SAMPLES_IN_MAP) };
  });
}

/** The graph with the estimate in its variables, less any landmark that no factor mentions. */
export function solvedGraph(graph: FactorGraph, replay: GraphReplay): FactorGraph {
  const poses = replay.poses();
  const estimates = new Map([
    ...poseNames(graph).map((name, index) => [name, poses[index]] as const),
    ...replay.landmarks().map(({ name, position }) => [name, position] as const),
  ]);
  const variables = graph.variables.flatMap((variable) => {
    const values = estimates.get(variable.name);
    return values ? { ...variable, values } : [];
  });
  return { variables, factors: graph.factors };
}
