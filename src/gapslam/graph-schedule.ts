import type { FactorGraph, GraphFactor } from './graph.js';

/** One pose, with the factors that can be added once it is there. */
export interface GraphStep {
  readonly pose: string;
  readonly factors: GraphFactor[];
  /** The odometry to the most recent earlier pose. */
  link?: Extract<GraphFactor, { type: 'odometry' }>;
  prior?: Extract<GraphFactor, { type: 'posePrior' }>;
}

/** Groups a graph's factors by pose, whatever their order. A landmark's prior comes just before its first measurement. */
export function scheduleGraph(graph: FactorGraph): GraphStep[] {
  const poses = graph.variables.filter(({ kind }) => kind === 'SE2' || kind === 'SE3');
  const steps = poses.map(({ name }): GraphStep => ({ pose: name, factors: [] }));
  const indices = new Map(poses.map(({ name }, index) => [name, index]));
  const indexOf = (name: string): number => {
    const index = indices.get(name);
    if (index === undefined) throw new RangeError(`A factor names the pose ${name}, which the graph doesn't have.`);
    return index;
  };
  const earlierEnd = ({ from, to }: { from: string; to: string }): number => Math.min(indexOf(from), indexOf(to));
  const firstSeen = new Map<string, number>();
  for (const factor of graph.factors) {
    if (factor.type === 'landmarkPrior') continue;
    const index =
      factor.type === 'odometry' ? Math.max(indexOf(factor.from), indexOf(factor.to)) : indexOf(factor.pose);
    const step = steps[index];
    step.factors.push(factor);
    if (factor.type === 'posePrior') step.prior = factor;
    else if (factor.type !== 'odometry') {
      firstSeen.set(factor.landmark, Math.min(index, firstSeen.get(factor.landmark) ?? index));
    } else if (!step.link || earlierEnd(factor) > earlierEnd(step.link)) step.link = factor;
  }
  for (const factor of graph.factors) {
    if (factor.type === 'landmarkPrior') steps[firstSeen.get(factor.landmark) ?? 0]?.factors.unshift(factor);
  }
  return steps;
}
