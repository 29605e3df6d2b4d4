import { alignPaths } from '../../src/adjustment/path-alignment.js';
import { pairByTime } from '../../src/evaluation/trajectory-error.js';
import { boxContains } from '../../src/geometry/box.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import * as sim3 from '../../src/geometry/sim3.js';
import { distance, type Vec3 } from '../../src/geometry/vector.js';
import type { MapObject } from '../../src/objects/results.js';
import { rootMeanSquare } from '../../src/support/statistics.js';
import { boxOf, type Piece } from './furniture.js';
import type { Change } from './rearranging.js';
import type { VisitPair } from './visits.js';

/** Each entry is a status and a label. */
export interface ChangeScore {
  readonly right: string[];
  readonly wrong: string[];
  readonly missed: string[];
}

/** A change must be found if its thing showed in this many keyframes. Finding another counts neither way. */
const FEWEST_VIEWS = 8;
/** Metres by which a mapped centre may lie outside the true box. */
const MARGIN = 0.08;

/** `truthFromMap`. It goes by the cameras' rotations too, since a straight walk leaves the turn about itself open. */
export const alignmentOf = (path: readonly TimedPose[], truth: readonly TimedPose[]): sim3.Similarity =>
  alignPaths(pairByTime(path, truth).map(({ estimate, truth: target }) => ({ source: estimate, target })));

/** The RMSE of the positions under a given alignment, in the truth's unit. */
export const errorUnder = (
  truthFromMap: sim3.Similarity,
  path: readonly TimedPose[],
  truth: readonly TimedPose[],
): number =>
  rootMeanSquare(
    pairByTime(path, truth).map((pair) =>
      distance(sim3.apply(truthFromMap, pair.estimate.translation), pair.truth.translation),
    ),
  );

const statusOf = ({ before, after }: Change): string => (before && after ? 'moved' : before ? 'missing' : 'new');

/** A reported change is right if it has the true status, at the true place or places. `views` are by shoot and piece. */
export function scoreChanges(
  { shoots, changes }: VisitPair,
  views: readonly (readonly number[])[],
  objects: readonly MapObject[],
  truthFromMap: sim3.Similarity,
): ChangeScore {
  const isAt = (piece: Piece | undefined, position: Vec3): boolean =>
    !piece || boxContains(boxOf(piece), sim3.apply(truthFromMap, position), MARGIN);
  const reported = new Set(objects.filter(({ status }) => status !== 'seen' && status !== 'unseen'));
  const score: ChangeScore = { right: [], wrong: [], missed: [] };
  for (const change of changes) {
    const { before, after } = change;
    const showed = [before, after].every(
      (piece, visit) => !piece || views[visit][shoots[visit].pieces.indexOf(piece)] >= FEWEST_VIEWS,
    );
    const match = [...reported].find(
      ({ status, position, former }) =>
        status === statusOf(change) && isAt(before, former?.position ?? position) && isAt(after, position),
    );
    if (match) reported.delete(match);
    if (showed) score[match ? 'right' : 'missed'].push(`${statusOf(change)} ${(before ?? after)?.label}`);
  }
  for (const { status, label } of reported) score.wrong.push(`${status} ${label}`);
  return score;
}
