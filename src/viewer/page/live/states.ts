import type { Verdict } from '../../../adjustment/quality.js';
import type { LiveStatus } from '../../report-data.js';
import type { Link, Session } from '../session.js';

interface State {
  readonly name: string;
  readonly tone: Verdict;
  /** What the reader should know or do. */
  readonly advice?: string;
}

const STATES: Record<LiveStatus['state'] | Exclude<Link, 'open'>, State> = {
  starting: { name: 'starting', tone: 'doubtful', advice: 'Move the camera slowly sideways to start the map.' },
  searching: { name: 'searching', tone: 'doubtful', advice: 'Point the camera at something that is in the saved map.' },
  tracking: { name: 'tracking', tone: 'good' },
  lost: { name: 'lost', tone: 'poor', advice: 'Tracking is lost. Go back to a view that the camera had before.' },
  stalled: { name: 'stalled', tone: 'poor', advice: 'No frames are coming. Check the camera.' },
  finishing: { name: 'finishing', tone: 'good', advice: 'The map is being finished. Its report will appear here.' },
  broken: { name: 'no answer', tone: 'poor', advice: 'gapslam does not answer. This is the last that it sent.' },
  ended: { name: 'ended', tone: 'poor', advice: 'The run ended without a report. Its terminal says why.' },
};

export const stateOf = ({ link, data }: Session): State =>
  STATES[link === 'open' ? (data.live?.state ?? 'tracking') : link];
