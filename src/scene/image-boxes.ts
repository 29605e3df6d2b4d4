import type { Box } from './mask.js';

export const boxArea = (box: Box): number => (box[2] - box[0]) * (box[3] - box[1]);

export function intersection(a: Box, b: Box): Box | undefined {
  const box: Box = [Math.max(a[0], b[0]), Math.max(a[1], b[1]), Math.min(a[2], b[2]), Math.min(a[3], b[3])];
  return box[0] < box[2] && box[1] < box[3] ? box : undefined;
}

export function overlapOverUnion(a: Box, b: Box): number {
  const shared = intersection(a, b);
  return shared ? boxArea(shared) / (boxArea(a) + boxArea(b) - boxArea(shared)) : 0;
}
