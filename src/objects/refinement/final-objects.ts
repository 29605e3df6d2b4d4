import { type DenseSampling, sampleGivenPaths } from '../../gapslam/dense-sampling.js';
import { particleMoments } from '../../gapslam/particles.js';
import { ProjectionMeasurement } from '../../gapslam/projection-measurement.js';
import type { Vec2 } from '../../geometry/vector.js';
import { diagonalMatrix, toRows } from '../../linalg/dense.js';
import { ProjectionFactor } from '../../smoother/projection-factor.js';
import { VectorPrior } from '../../smoother/vector-prior.js';
import type { Random } from '../../support/random.js';
import { mean } from '../../support/statistics.js';
import { thinPoints, toVec3 } from '../beliefs.js';
import type { EstimatedObject } from '../map-estimate.js';
import { DEGREE } from '../odometry-noise.js';
import type { SlamOptions } from '../options.js';
import type { MapObject } from '../results.js';
import { LabelVotes } from '../sightings/label-votes.js';
import type { TrailDoubt } from './doubt/doubt.js';
import { type Draft, depthOf, isLarge, objectRadiusOf, parallaxOf } from './draft.js';
import { fitOutline } from './extent.js';
import type { NoiseModel } from './noise/noise-model.js';
import type { Problem } from './problem.js';
import type { TrailTerms } from './trail-terms.js';

export interface FinalState {
  readonly draft: Draft;
  readonly problem: Problem;
  readonly noise: NoiseModel;
  /** By trail. */
  readonly doubts: readonly TrailDoubt[];
}

/** σ of where objects lie about a camera that sees them, in scene depths. */
const USUAL_REACH = 0.8;
/** An extent is given for an object seen from directions this far apart. */
const EXTENT_PARALLAX = 15 * DEGREE;

/** The independent noise that tells as little as the correlated one: all views near a knot share its offset. */
function equivalentSigmas({ draft, noise }: FinalState, { trail, centres, offsets }: TrailTerms): Vec2[] {
  const { white, offset } = noise.of(trail);
  const sharing = offsets.length > 0 ? centres.length / Math.max(1, offsets.length / 2) : 0;
  const sigma = Math.sqrt(white ** 2 + sharing * offset ** 2);
  return centres.map(({ unit }) => [sigma * unit[0] * draft.camera.fx, sigma * unit[1] * draft.camera.fy]);
}

type Sampler = (random: Random, sampling: DenseSampling) => Float64Array;

/** Algorithm 1 on the final path. */
function particleSampler(
  { draft, problem }: FinalState,
  { trail, key }: TrailTerms,
  sigmas: readonly Vec2[],
  { inference }: SlamOptions,
): Sampler {
  const measurements = trail.sightings.map(({ keyframe, pixel }, index) => {
    const whitener = [1 / sigmas[index][0], 0, 0, 1 / sigmas[index][1]];
    const factor = new ProjectionFactor(problem.poses[keyframe], key, pixel, whitener, draft.camera);
    return new ProjectionMeasurement(factor, [
      inference.minDepth,
      Math.max(inference.maxDepth, 1.5 * depthOf(draft, trail)),
    ]);
  });
  // A prior that is flat in volume would put an object of unknown distance at the far bound, where the cone is widest.
  const gain = 1 / (USUAL_REACH * Math.max(1, depthOf(draft, trail)));
  const viewpoint = draft.poses[trail.sightings[0].keyframe].translation;
  const landmark = {
    dimension: 3,
    measurements,
    priors: [new VectorPrior(key, viewpoint, diagonalMatrix([gain, gain, gain]))],
  };
  return (random, sampling) => sampleGivenPaths(problem.smoother, landmark, inference, random, sampling);
}

/** Adds the path's errors to samples that were drawn with the path held still. */
function swayed(draw: Sampler, { sways }: TrailDoubt): Sampler {
  return (random, sampling) => {
    const samples = draw(random, sampling);
    for (let at = 0; at < samples.length; at += 3) {
      for (const sway of sways) {
        const amount = random.normal();
        for (let k = 0; k < 3; k++) samples[at + k] += amount * sway[k];
      }
    }
    return samples;
  };
}

export function describeTrails(state: FinalState, options: SlamOptions, random: Random): EstimatedObject[] {
  const { draft, problem } = state;
  return problem.terms.map((terms, index) => {
    const { trail } = terms;
    const { sightings, position } = trail;
    const sigmas = equivalentSigmas(state, terms);
    const votes = new LabelVotes(sightings);
    const flags = isLarge(draft, trail) ? ['large'] : [];
    const named = { id: trail.id, label: votes.winner, observations: sightings.length, labels: votes.shares(), flags };
    // The paper's test, in closed form: the deviation in depth given the path, for rays that fan out by `parallax`.
    const parallax = parallaxOf(draft, sightings);
    const depth = depthOf(draft, trail);
    const angularNoise = 1 / Math.sqrt(sightings.length * mean(sigmas.map(([x, y]) => draft.camera.fx ** 2 / (x * y))));
    if (2 * depth * angularNoise < options.inference.gaussianBelow * Math.max(1, depth) * parallax) {
      const ambiguity = (draft.settings.centreAmbiguity * objectRadiusOf(draft, trail)) ** 2;
      const covariance = state.doubts[index].covariance.map((row, i) =>
        row.map((entry, j) => entry + (i === j ? ambiguity : 0)),
      );
      const extent = parallax > EXTENT_PARALLAX ? { extent: fitOutline(draft, trail).extent } : {};
      const object: MapObject = { ...named, position, covariance, gaussian: true, ...extent };
      return { object, sightings, sigmas, pathCovariance: state.doubts[index].pathCovariance };
    }
    const draw = swayed(particleSampler(state, terms, sigmas, options), state.doubts[index]);
    const particles = draw(random, {});
    const moments = particleMoments(particles, 3);
    const belief = {
      position: toVec3(moments.mean),
      covariance: toRows(moments.covariance, 3),
      samples: thinPoints(particles),
    };
    return {
      object: { ...named, ...belief, gaussian: false },
      sightings,
      sigmas,
      sample: (source, sampling) => thinPoints(draw(source, sampling), Number.POSITIVE_INFINITY),
    };
  });
}
