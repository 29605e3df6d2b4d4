import { mean, median } from '../support/statistics.js';
import type { PathDoubt } from './evidence/path-doubt.js';
import type { JointOutcome } from './joint.js';
import { type Quality, type Reason, VERDICTS, type Verdict } from './quality.js';

/** Seconds, on the clock of the trajectory. */
export type Span = Pick<Reason, 'from' | 'to'>;

/** What a run knows about itself. Lengths are in scene depths. */
export interface Findings {
  /** The whole path. */
  readonly span: Span;
  /** The root mean square distance of the cameras from their middle. */
  readonly radius: number;
  /** Where the given poses stepped far otherwise than the points or the objects say. */
  readonly jumps: readonly Span[];
  /** Where a correction by objects was not kept, and how large it was. */
  readonly withdrawn: readonly (Span & { readonly size: number })[];
  /** Where neither points nor objects say anything about the path. */
  readonly unsupported: readonly Span[];
  /** Where the video has no pose, and the share of it that is. */
  readonly unplaced: readonly Span[];
  readonly unplacedShare: number;
  /** Present where points were tracked. `repeats` is the part of `path` that comes of interpolating repeated frames. */
  readonly points?: PathDoubt & { readonly isCalibrated: boolean; readonly repeats?: number };
  readonly joint?: JointOutcome;
  /** σ of the path by the objects that were adjusted with the points. */
  readonly heldByObjects?: number;
  /** σ of the path, where objects alone hold it. */
  readonly pathDeviation?: number;
}

/** For each measure, the values above which a run is doubtful, and poor. */
export const LIMITS = {
  path: [0.0045, 0.01],
  step: [0.03, 0.08],
  focalLength: [0.08, 0.2],
  unplaced: [0.1, 0.4],
  unsupported: [0.3, Number.POSITIVE_INFINITY],
  withdrawn: [0.03, Number.POSITIVE_INFINITY],
  pathDeviation: [0.03, 0.1],
  /** Scene depth over the path's radius. */
  remoteness: [40, 150],
} as const;

/** Reasons of one kind beyond this many are left out, the later first. */
const MOST_OF_A_KIND = 8;

const verdictOf = (value: number, [doubtful, poor]: readonly number[]): Verdict =>
  value <= doubtful ? 'good' : value <= poor ? 'doubtful' : 'poor';

const percent = (share: number): string => `${(100 * share).toFixed(share < 0.1 ? 1 : 0)}%`;

/** A reason if the value is over a limit. */
function over(value: number, limits: readonly number[], reason: Omit<Reason, 'verdict'>): Reason[] {
  const verdict = verdictOf(value, limits);
  return verdict === 'good' ? [] : [{ ...reason, verdict }];
}

/** The stretch that holds most of what the errors have over the usual. */
function worstStretch(along: PathDoubt['along']): Span {
  const errors = along.map(({ error }) => error);
  const usual = median(errors);
  const excess = errors.map((error) => Math.max(0, error - usual) ** 2);
  const total = mean(excess) * excess.length;
  let sum = 0;
  const shares = excess.map((value) => {
    sum += value;
    return sum / (total || 1);
  });
  const [from, to] = [0.15, 0.85].map((share) => shares.findIndex((reached) => reached >= share));
  return { from: along[Math.max(0, from - 1)].time, to: along[to < 0 ? along.length - 1 : to].time };
}

/** Spans that touch become one. */
function merged(spans: readonly Span[]): Span[] {
  const all: Span[] = [];
  for (const { from, to } of spans) all.push({ from: all.at(-1)?.to === from ? (all.pop() as Span).from : from, to });
  return all;
}

function ofPoints({ points, joint, span, heldByObjects = Number.POSITIVE_INFINITY }: Findings): Reason[] {
  if (!points?.along.length) return [];
  const { path, camera, regions, repeats = 0, along, focalLength, isCalibrated } = points;
  const weakest = along.reduce((best, { step }, index) => (step > along[best].step ? index : best), 0);
  const lensCure = isCalibrated
    ? 'Check that --camera is this camera’s calibration.'
    : 'Give a calibration with --camera.';
  const stretch = worstStretch(along);
  const size = `so the path may be off by ${percent(path)} of the distance to the scene, or more.`;
  const { part, ...cause } = [
    {
      part: regions,
      code: 'points-disagree',
      problem: `The parts of the picture give different paths, ${size}`,
      cure: 'Film in more light and more slowly, with still, textured things all over the picture.',
      ...stretch,
    },
    {
      part: camera,
      code: 'lens',
      problem: `The points would have another lens, or one that changes during the video, ${size}`,
      cure: `${lensCure} Film without zooming, and without electronic stabilisation.`,
      ...stretch,
    },
    {
      part: repeats,
      code: 'repeats',
      problem: `Pictures are repeated while the camera moves unevenly, ${size}`,
      cure: 'Give the original recording, not a screen recording or a stream of it.',
      ...span,
    },
  ].reduce((largest, other) => (other.part > largest.part ? other : largest));
  // Objects that are seen from all round hold what noisy points let bend. A wrong lens misleads them too.
  const isHeld = joint?.pointWeight === 1 && Math.max(camera, repeats, heldByObjects) <= LIMITS.path[0];
  const problem = `The points alone fix the path only to ${percent(path)} of the distance to the scene, but the objects hold it.`;
  return [
    ...over(path, LIMITS.path, cause).map(
      (reason): Reason => (isHeld ? { ...reason, verdict: 'good', problem } : reason),
    ),
    ...over(along[weakest].step, LIMITS.step, {
      code: 'weak-link',
      from: along[Math.max(0, weakest - 1)].time,
      to: along[weakest].time,
      problem: `The points fix this step only to ${percent(along[weakest].step)} of the distance to the scene.`,
      cure: 'Turn more slowly there, and keep something textured in view.',
    }),
    ...over(focalLength, LIMITS.focalLength, {
      code: 'calibration',
      ...span,
      problem: `The video fixes the focal length only to ${percent(focalLength)}, which stretches the map in depth.`,
      cure: `${lensCure} Or turn the camera as well as moving it.`,
    }),
    ...over(joint && joint.pointWeight < 1 ? 1 : 0, [0, 1], {
      code: 'objects-disagree',
      ...stretch,
      problem: 'The objects contradict the path that the points give, so the points were given less weight.',
      cure: `${lensCure} Keep the lens unchanged, and the objects still.`,
    }),
  ];
}

function ofCoverage({ span, radius, unplaced, unplacedShare, unsupported }: Findings): Reason[] {
  const unchecked = unsupported.reduce((total, { from, to }) => total + to - from, 0) / (span.to - span.from || 1);
  return [
    ...over(1 / radius, LIMITS.remoteness, {
      code: 'parallax',
      ...span,
      problem: `The camera moves by only ${percent(radius)} of the distance to the scene, so distances are uncertain.`,
      cure: 'Walk sideways past the objects, or around them.',
    }),
    ...unplaced.slice(0, MOST_OF_A_KIND).map((stretch) => ({
      code: 'unplaced',
      verdict: verdictOf(unplacedShare, LIMITS.unplaced),
      ...stretch,
      problem: `These frames are not in the map (${percent(unplacedShare)} of the video in all).`,
      cure: 'Run that part alone with --start and --end, or film it again more slowly and without a break.',
    })),
    ...unsupported.slice(0, MOST_OF_A_KIND).map((stretch) => ({
      code: 'unchecked',
      verdict: verdictOf(unchecked, LIMITS.unsupported),
      ...stretch,
      problem: 'Neither points nor objects bear on the path here, so it is as it was given.',
      cure: 'Give the video without --objects-only, or keep objects in view.',
    })),
  ];
}

function ofObjects({ span, jumps, withdrawn, pathDeviation = 0, points }: Findings): Reason[] {
  const usePoints = 'Give the video without --objects-only, so that points check the path.';
  return [
    ...over(pathDeviation, LIMITS.pathDeviation, {
      code: 'drift',
      ...span,
      problem: `The objects fix the path only to ${percent(pathDeviation)} of the distance to the scene.`,
      cure: `${usePoints} Or end where you began.`,
    }),
    ...merged(jumps)
      .slice(0, MOST_OF_A_KIND)
      .map(
        (stretch): Reason => ({
          code: 'jump',
          verdict: points ? 'good' : 'doubtful',
          ...stretch,
          problem: `The given trajectory jumps here, and the ${points ? 'points were' : 'objects were, as far as they bear it out,'} followed instead.`,
          cure: points ? 'Check what made the trajectory, if you rely on it elsewhere.' : usePoints,
        }),
      ),
    ...withdrawn.slice(0, MOST_OF_A_KIND).map(({ from, to, size }) => ({
      code: 'withdrawn',
      verdict: verdictOf(size, LIMITS.withdrawn),
      ...{ from, to },
      problem: `The objects asked for a correction of ${percent(size)} of the distance to the scene. Other objects did not bear it out, so it was withdrawn.`,
      cure: usePoints,
    })),
  ];
}

/** The verdict on a run, with its reasons, the worst first. */
export function judge(findings: Findings): Quality {
  const rank = ({ verdict }: Reason): number => VERDICTS.indexOf(verdict);
  const reasons = [ofPoints, ofCoverage, ofObjects].flatMap((find) => find(findings)).sort((a, b) => rank(b) - rank(a));
  return { verdict: reasons[0]?.verdict ?? 'good', reasons };
}
