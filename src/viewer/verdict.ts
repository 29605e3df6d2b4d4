import { type Quality, type Reason, VERDICTS, type Verdict } from '../adjustment/quality.js';
import type { TimedPose } from '../geometry/se3.js';

export const VERDICT_MEANINGS: Record<Verdict, string> = {
  good: 'nothing in the run speaks against it',
  doubtful: 'parts of the path or the map may be wrong',
  poor: 'do not rely on this result',
};

/** Seconds. A path that starts later than this is stamped with a date or an uptime, not with its video's own time. */
const LATEST_VIDEO_START = 3600;

/** The time that people are shown as 0:00, so that they can find a moment in their video. */
export function clockOrigin(trajectory: readonly TimedPose[], quality?: Quality): number {
  const first = (quality?.reasons ?? []).reduce((least, { from }) => Math.min(least, from), trajectory[0]?.time ?? 0);
  return first >= 0 && first < LATEST_VIDEO_START ? 0 : first;
}

export function formatClock(seconds: number): string {
  const tenths = Math.round(10 * seconds);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, '0')}`;
}

export type Stretch = Pick<Reason, 'from' | 'to'>;

export function formatStretch({ from, to }: Stretch, origin = 0): string {
  return [...new Set([from, to].map((time) => formatClock(time - origin)))].join('–');
}

/** Reasons that say the same of several stretches. */
export interface Finding extends Pick<Reason, 'verdict' | 'problem' | 'cure'> {
  readonly stretches: Stretch[];
}

const severity = (verdict: Verdict): number => VERDICTS.indexOf(verdict);

/** The gravest first, and then the earliest. */
export function findingsOf({ reasons }: Quality): Finding[] {
  const findings = new Map<string, Finding>();
  const ordered = reasons.toSorted((a, b) => severity(b.verdict) - severity(a.verdict) || a.from - b.from);
  for (const { verdict, problem, cure, from, to } of ordered) {
    const key = JSON.stringify([verdict, problem, cure]);
    const finding = findings.get(key) ?? { verdict, problem, cure, stretches: [] };
    findings.set(key, finding);
    finding.stretches.push({ from, to });
  }
  return [...findings.values()];
}

/** The worst that is said of a stretch. A reason that only touches its end does not count, unless either is a moment. */
export function verdictDuring(quality: Quality | undefined, { from, to }: Stretch): Verdict {
  return (quality?.reasons ?? []).reduce<Verdict>((worst, reason) => {
    const shared = Math.min(to, reason.to) - Math.max(from, reason.from);
    const applies = shared > 0 || (shared === 0 && (from === to || reason.from === reason.to));
    return applies && severity(reason.verdict) > severity(worst) ? reason.verdict : worst;
  }, 'good');
}
