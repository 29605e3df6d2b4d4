/** The ways to lay an estimated path on the true one, as results describe them. */
export const ALIGNMENTS = {
  sim3: 'rotation, translation and scale by least squares',
  se3: 'rotation and translation by least squares',
  scale: "the paper's: both paths from the first matched pose, scale only",
  none: 'the paths as they are',
} as const;

export type Alignment = keyof typeof ALIGNMENTS;
