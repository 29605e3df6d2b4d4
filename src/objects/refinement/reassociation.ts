import type { Camera } from '../../geometry/camera.js';
import { distance, type Vec3 } from '../../geometry/vector.js';
import { assignOneToOne, type Pairing } from '../assignment.js';
import { labelCost, SIZE_NOISE } from '../online/association.js';
import { LabelVotes } from '../sightings/label-votes.js';
import { pixelUnit, type Sighting, sizeOf } from '../sightings/sighting.js';
import { type Draft, depthOf, objectRadiusOf, type Trail, toCamera, triangulate } from './draft.js';

/** σ of a centre for matching: a share of the mask's deviation, and at least some pixels at 640×480. */
const CENTRE_NOISE = 0.4;
const LEAST_CENTRE_NOISE = 3;
/** Two trails are one if this share of the sightings of each fits their common point within half the gate. */
const MERGE_SHARE = 0.6;
/** Two trails that were detected side by side in more than this share of their keyframes are two objects. */
const SIDE_BY_SIDE = 0.15;

/** What a trail should look like. */
export interface Likeness {
  readonly trail: Trail;
  readonly votes: LabelVotes;
  readonly radius: number;
  readonly depth: number;
}

export const likenessOf = (draft: Draft, trail: Trail): Likeness => ({
  trail,
  votes: new LabelVotes(trail.sightings),
  radius: objectRadiusOf(draft, trail),
  depth: depthOf(draft, trail),
});

/** `logScale` is how far the scale of the map may differ between the two. */
export const lookAlike = (a: Likeness, b: Likeness, logScale = 0): boolean =>
  a.votes.similarity(b.votes) > 0.6 && Math.abs(Math.log(a.radius / b.radius)) < 0.7 + logScale;

/** −2 log likelihood, up to a constant, that a sighting shows a sphere at `position`. */
export function misfit({ camera, poses }: Draft, sighting: Sighting, position: Vec3, radius: number): number {
  return misfitInCamera(camera, sighting, toCamera(poses[sighting.keyframe], position), radius);
}

function misfitInCamera(camera: Camera, sighting: Sighting, point: Vec3, radius: number): number {
  if (!(point[2] > 0 && radius > 0)) return Number.POSITIVE_INFINITY;
  const floor = (LEAST_CENTRE_NOISE * pixelUnit(camera)) ** 2;
  const dx = (camera.fx * point[0]) / point[2] + camera.cx - sighting.pixel[0];
  const dy = (camera.fy * point[1]) / point[2] + camera.cy - sighting.pixel[1];
  const size = Math.log((2 * sizeOf(sighting) * point[2]) / (camera.fx * radius)) / SIZE_NOISE;
  return (
    (dx * dx) / ((CENTRE_NOISE * sighting.spread[0]) ** 2 + floor) +
    (dy * dy) / ((CENTRE_NOISE * sighting.spread[1]) ** 2 + floor) +
    size * size
  );
}

/** Matches every sighting again, one to one in each keyframe, to the trails as they now stand. */
export function reassociate(draft: Draft, sightings: readonly (readonly Sighting[])[]): void {
  const likenesses = draft.trails.map((trail) => likenessOf(draft, trail));
  const matched = new Map<Trail, Sighting[]>(draft.trails.map((trail) => [trail, []]));
  sightings.forEach((seen, keyframe) => {
    const pose = draft.poses[keyframe];
    const pairings: Pairing<Sighting, Trail>[] = [];
    for (const { trail, votes, radius, depth } of seen.length > 0 ? likenesses : []) {
      if (distance(pose.translation, trail.position) > 3 * depth) continue;
      const point = toCamera(pose, trail.position);
      for (const sighting of seen) {
        const geometry = misfitInCamera(draft.camera, sighting, point, radius);
        if (geometry > draft.settings.matchGate) continue;
        // The bonus lets a long trail win over a fragment of itself.
        const cost = geometry + labelCost(votes.support(sighting)) - draft.settings.matchGate;
        if (cost < 0) pairings.push({ left: sighting, right: trail, cost: cost - Math.log(trail.sightings.length) });
      }
    }
    for (const { left, right } of assignOneToOne(pairings)) matched.get(right)?.push(left);
  });
  for (const [trail, own] of matched) trail.sightings = own;
}

/** Gives `kept` the other's sightings, but for those in keyframes where it has its own. */
function absorb(kept: Trail, other: Trail, position: Vec3): void {
  const keyframes = new Set(kept.sightings.map(({ keyframe }) => keyframe));
  const added = other.sightings.filter(({ keyframe }) => !keyframes.has(keyframe));
  kept.sightings = [...kept.sightings, ...added].sort((a, b) => a.keyframe - b.keyframe);
  kept.position = position;
  kept.id = Math.min(kept.id, other.id);
}

/** The keyframes between the end of one trail and the start of the other; negative where they overlap. */
function gapBetween({ sightings: a }: Trail, { sightings: b }: Trail): number {
  return Math.max(a[0].keyframe - b[b.length - 1].keyframe, b[0].keyframe - a[a.length - 1].keyframe);
}

/** Whether two trails were detected side by side too often to be one object. */
function seenTogether(a: Trail, b: Trail): boolean {
  const keyframes = new Set(a.sightings.map(({ keyframe }) => keyframe));
  const both = b.sightings.filter(({ keyframe }) => keyframes.has(keyframe)).length;
  return both > SIDE_BY_SIDE * Math.min(a.sightings.length, b.sightings.length);
}

/** Joins trails that one point explains. They may lie at most `longestGap` keyframes apart. */
export function mergeDuplicates(draft: Draft, longestGap = Number.POSITIVE_INFINITY): void {
  const likenesses = draft.trails.map((trail) => likenessOf(draft, trail));
  likenesses.sort((a, b) => b.trail.sightings.length - a.trail.sightings.length);
  const gone = new Set<Trail>();
  likenesses.forEach((larger, rank) => {
    const kept = larger.trail;
    for (const smaller of gone.has(kept) ? [] : likenesses.slice(rank + 1)) {
      const other = smaller.trail;
      const reach = 2 * larger.radius + 0.2 * Math.max(larger.depth, smaller.depth);
      if (gone.has(other) || distance(kept.position, other.position) > reach) continue;
      if (gapBetween(kept, other) > longestGap || seenTogether(kept, other)) continue;
      const both = [...kept.sightings, ...other.sightings];
      const position = triangulate(draft, both, kept.position);
      const radius = objectRadiusOf(draft, { ...kept, sightings: both, position });
      const limit = draft.settings.matchGate / 2 - labelCost(larger.votes.similarity(smaller.votes)) / 2;
      const fits = ({ sightings }: Trail): boolean =>
        sightings.filter((sighting) => misfit(draft, sighting, position, radius) < limit).length >=
        MERGE_SHARE * sightings.length;
      if (!fits(kept) || !fits(other)) continue;
      absorb(kept, other, position);
      gone.add(other);
    }
  });
  draft.trails = draft.trails.filter((trail) => !gone.has(trail));
}
