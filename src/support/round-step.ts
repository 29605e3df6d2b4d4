/** The least of 1, 2 or 5 times a power of ten that is at least `rough`: a spacing for ticks and grids. */
export function roundStep(rough: number): number {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([1, 2, 5].find((multiple) => multiple * power >= rough) ?? 10);
}
