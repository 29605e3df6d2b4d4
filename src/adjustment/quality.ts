export const VERDICTS = ['good', 'doubtful', 'poor'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** One finding about a run. With the verdict `good` it is only a note. */
export interface Reason {
  readonly code: string;
  readonly verdict: Verdict;
  /** Seconds, on the clock of the trajectory. */
  readonly from: number;
  readonly to: number;
  readonly problem: string;
  /** What the user can do about it. */
  readonly cure: string;
}

/** How far a run can be trusted, judged by evidence inside it. The verdict is that of its worst reason. */
export interface Quality {
  readonly verdict: Verdict;
  readonly reasons: readonly Reason[];
}
