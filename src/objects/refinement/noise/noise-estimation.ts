import { clamp } from '../../../support/statistics.js';
import { DEGREE } from '../../odometry-noise.js';
import type { Problem } from '../problem.js';
import { FIRST_CENTRE_NOISE, MOST_UNREST, type NoiseModel, type TrackerPrior } from './noise-model.js';
import { addTo, emptyTally, type ResidualTallies, type Tally, tallyResiduals } from './residual-tallies.js';

/** A prior on a σ, worth `strength` residuals. */
interface Hyperprior {
  readonly sigma: number;
  readonly strength: number;
}

/** With no evidence, the odometry is taken to be as good as a tracker gets, which leaves the path alone. */
const GOOD_STEP = [0.02 * DEGREE, 0.0002, 0.0003];
const GOOD: TrackerPrior = { step: GOOD_STEP, rate: GOOD_STEP.map((sigma) => sigma / 10), strength: 0.5 };
/** Unrest is judged over this many keyframes to either side. */
const UNREST_WINDOW = 8;
/** A stretch is as calm as the rest until its own residuals outweigh this many. */
const UNREST_STRENGTH = 2;
/** A tracker can lose its position and keep its heading, so errors of other kinds count only this much. */
const OTHER_KINDS = 0.1;
/** An object's noise is that of the typical object until its own residuals outweigh these. */
const CENTRE_STRENGTH = { white: 6, offset: 4 };
/** About a twentieth of a pixel for the smallest mask: rounding to pixels alone makes that much. */
const LEAST_CENTRE_NOISE = { white: 0.01, offset: 0.01 };
/** Detectors differ about three times as much as one detector's objects do, so the first guess is worth a tenth of one. */
const FIRST_GUESS_WEIGHT = 0.1;

/** MacKay's fixed point for the σ that maximises the marginal likelihood. */
function nextSigma({ squares, redundancy }: Tally, sigma: number, prior: Hyperprior): number {
  return Math.sqrt((squares * sigma ** 2 + prior.strength * prior.sigma ** 2) / (redundancy + prior.strength));
}

function estimateOdometry({ steps, rates }: ResidualTallies, noise: NoiseModel, prior: TrackerPrior): void {
  for (let kind = 0; kind < (noise.scaleIsFixed ? 2 : 3); kind++) {
    for (const [part, tallies] of [
      ['step', steps],
      ['rate', rates],
    ] as const) {
      const pooled = tallies.reduce((total, byKind) => addTo(total, byKind[kind]), emptyTally());
      noise[part][kind] = nextSigma(pooled, noise[part][kind], { sigma: prior[part][kind], strength: prior.strength });
    }
  }
}

/** Trackers fail in bursts, so a stretch whose residuals stay too large gets looser than the rest. */
function estimateUnrest({ steps }: ResidualTallies, noise: NoiseModel): void {
  noise.unrest.forEach((before, kind) => {
    const byStep = steps.map((byKind) =>
      byKind.reduce((total, tally, other) => addTo(total, tally, other === kind ? 1 : OTHER_KINDS), emptyTally()),
    );
    noise.unrest[kind] = before.map((_, keyframe) => {
      const local = emptyTally();
      let [level, weights] = [0, 0];
      const last = Math.min(steps.length, keyframe + UNREST_WINDOW);
      for (let other = Math.max(1, keyframe - UNREST_WINDOW); other <= last; other++) {
        const weight = 1 - Math.abs(other - keyframe) / (UNREST_WINDOW + 1);
        addTo(local, byStep[other - 1], weight);
        level += weight * before[other];
        weights += weight;
      }
      const sigma = weights > 0 ? Math.sqrt(level / weights) : 1;
      return clamp(nextSigma(local, sigma, { sigma: 1, strength: UNREST_STRENGTH }) ** 2, 1, MOST_UNREST);
    });
  });
}

function estimateCentres(tallies: ResidualTallies, { terms }: Problem, noise: NoiseModel): void {
  const [white, offset] = (['white', 'offset'] as const).map((part) => {
    const prior = { sigma: noise.typical[part], strength: CENTRE_STRENGTH[part] };
    const sigmas = terms.map(({ trail }, index) =>
      Math.max(LEAST_CENTRE_NOISE[part], nextSigma(tallies[part][index], noise.of(trail)[part], prior)),
    );
    // The typical value is a geometric mean, so that one bad object doesn't discredit the rest.
    let [logarithms, weights] = [FIRST_GUESS_WEIGHT * Math.log(FIRST_CENTRE_NOISE[part]), FIRST_GUESS_WEIGHT];
    tallies[part].forEach(({ redundancy }, index) => {
      const weight = redundancy / (redundancy + prior.strength);
      logarithms += weight * Math.log(sigmas[index]);
      weights += weight;
    });
    return { sigmas, typical: Math.exp(logarithms / weights) };
  });
  terms.forEach(({ trail }, index) => {
    noise.byTrail.set(trail, { white: white.sigmas[index], offset: offset.sigmas[index] });
  });
  noise.typical = { white: white.typical, offset: offset.typical };
}

/** Moves every noise level one step toward the largest marginal likelihood, given a problem solved under them. */
export function reestimateNoise(problem: Problem, noise: NoiseModel, prior: TrackerPrior = GOOD): void {
  const all = tallyResiduals(problem);
  const steps = all.steps.map((byKind, index) => (noise.jumps.has(index + 1) ? byKind.map(emptyTally) : byKind));
  const tallies = { ...all, steps };
  estimateOdometry(tallies, noise, prior);
  estimateUnrest(tallies, noise);
  estimateCentres(tallies, problem, noise);
}
