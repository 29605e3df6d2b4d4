import type { Pose3 } from '../../geometry/se3.js';
import type { ReportData, ReportStep } from '../report-data.js';

// What a live page and its server say to each other. The page asks for what changed since the version that it has,
// and asks again only when it has drawn the answer. So nothing is ever queued for it.

export const UPDATES_PATH = '/updates';

/** The camera's newest picture. */
export interface LiveFrame {
  readonly time: number;
  /** A data URL. */
  readonly image: string;
  readonly worldFromCamera?: Pose3;
}

export type Change =
  /** Takes the place of these fields. */
  | { readonly data: Partial<ReportData> }
  | { readonly frame: LiveFrame }
  | { readonly step: ReportStep }
  | { readonly crop: { readonly id: number; readonly url: string } }
  /** The run is over. This is its report, if it wrote one. */
  | { readonly end: ReportData | null };

export interface Update {
  /** Tells one run from the next at the same address. */
  readonly run: string;
  /** To send as `since`. */
  readonly version: number;
  /** The oldest first. */
  readonly changes: readonly Change[];
}
