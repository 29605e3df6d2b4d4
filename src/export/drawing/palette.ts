// Neighbours differ in both hue and lightness; none is the blue or grey of the paths.
// biome-ignore format: a table
const OBJECT_COLOURS = [
  '#ffb347', '#4ade9b', '#ff7a9c', '#b79cff', '#f2e35c', '#3fd6d6',
  '#ff8a5c', '#a5e05a', '#f08cf0', '#e0b98f', '#7fe8c8', '#ffc2d1',
];

export const PATH_COLOURS = { refined: '#5aa9ff', input: '#8b93a3', truth: '#e8ecf3' } as const;

/** The colour of the object at this place in the map's list: the same in the report and in every export. */
export const objectColour = (index: number): string => OBJECT_COLOURS[index % OBJECT_COLOURS.length];

/** The sRGB bytes of `#rrggbb`. */
export function colourBytes(colour: string): [number, number, number] {
  const value = Number.parseInt(colour.slice(1), 16);
  return [value >> 16, (value >> 8) & 255, value & 255];
}
