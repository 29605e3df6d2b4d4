import * as sim3 from '../geometry/sim3.js';
import * as so3 from '../geometry/so3.js';
import { centroid, type Vec3 } from '../geometry/vector.js';
import { type Constellation, matchConstellations } from '../objects/loops/segments-match.js';
import type { MapObject } from '../objects/results.js';
import type { Segment } from '../odometry/tracker.js';
import { sum } from '../support/statistics.js';

export interface JoinedSegments extends Segment {
  /** For each pose, whether the one before it came from another segment. */
  readonly afterGap: boolean[];
  /** The segments that are not part of it. */
  readonly apart: Segment[];
}

/** `groupFromSegment` for each segment of a group, by its index. */
type Group = Map<number, sim3.Similarity>;

/** Gravity in the frame of a camera that is held upright and looks 30° down. */
const DOWN: Vec3 = [0, 0.87, 0.5];
const MIN_OBSERVATIONS = 3;

/**
 * Joins segments that have objects in common, and gives the longest result, in the frame of its earliest segment.
 * `objectsOf` maps one segment alone.
 */
export function joinSegments(
  segments: readonly Segment[],
  objectsOf: (segment: Segment) => readonly MapObject[],
): JoinedSegments {
  const constellations = segments.length > 1 ? segments.map((one) => constellationOf(one, objectsOf(one))) : [];
  const waiting = new Set(segments.keys());
  const groups: Group[] = [];
  for (const first of waiting) {
    const group: Group = new Map([[first, sim3.identity]]);
    waiting.delete(first);
    // Iterating a Map also visits what is added on the way, so this reaches neighbours of neighbours.
    for (const [member, groupFromMember] of group) {
      for (const other of waiting) {
        const memberFromOther = matchConstellations(constellations[other], constellations[member]);
        if (!memberFromOther) continue;
        group.set(other, sim3.compose(groupFromMember, memberFromOther));
        waiting.delete(other);
      }
    }
    groups.push(group);
  }
  const lengthOf = (group: Group): number => sum([...group.keys()].map((index) => segments[index].poses.length));
  const [longest] = groups.sort((a, b) => lengthOf(b) - lengthOf(a));
  return { ...concatenate(segments, longest), apart: segments.filter((_, index) => !longest.has(index)) };
}

/** The centre of a large object depends on where it is seen from, so it would mislead. */
function constellationOf({ poses }: Segment, objects: readonly MapObject[]): Constellation {
  return {
    objects: objects
      .filter(({ gaussian, observations, flags }) => gaussian && observations >= MIN_OBSERVATIONS && !flags?.length)
      .sort((a, b) => b.observations - a.observations),
    down: centroid(poses.map(({ worldFromCamera }) => so3.apply(worldFromCamera.rotation, DOWN))),
  };
}

function concatenate(segments: readonly Segment[], group: Group): Omit<JoinedSegments, 'apart'> {
  const entries = [...group].flatMap(([segment, groupFromSegment]) =>
    segments[segment].poses.map(({ time, worldFromCamera }, index) => ({
      segment,
      frame: segments[segment].frameOfPose[index],
      pose: { time, worldFromCamera: sim3.applyToPose(groupFromSegment, worldFromCamera) },
    })),
  );
  entries.sort((a, b) => a.frame - b.frame);
  return {
    poses: entries.map(({ pose }) => pose),
    frameOfPose: entries.map(({ frame }) => frame),
    afterGap: entries.map(({ segment }, index) => index > 0 && segment !== entries[index - 1].segment),
    points: [...group].flatMap(([segment, groupFromSegment]) =>
      segments[segment].points.map((point) => sim3.apply(groupFromSegment, point)),
    ),
  };
}
