/** Names that data sets and detectors give to one kind of thing. A soda can has no class in COCO, and takes two. */
const SYNONYMS: readonly (readonly string[])[] = [
  ['cup', 'mug', 'coffee mug', 'coffee cup'],
  ['soda can', 'can', 'cup'],
  ['soda can', 'can', 'bottle'],
  ['cap', 'hat', 'baseball cap'],
  ['cereal box', 'box', 'book'],
  ['table', 'dining table', 'diningtable', 'coffee table', 'desk'],
  ['chair', 'office chair', 'armchair'],
  ['sofa', 'couch'],
  ['tv', 'monitor', 'tvmonitor', 'television', 'computer monitor'],
  ['potted plant', 'pottedplant', 'plant'],
];

/** In lower case, with single spaces between words. */
export const plainLabel = (label: string): string =>
  label
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_-]+/g, ' ')
    .trim();

/** Whether two plain labels can name the same object. */
export const labelsAgree = (a: string, b: string): boolean =>
  a === b || SYNONYMS.some((names) => names.includes(a) && names.includes(b));

/** Whether any of the names can stand for the label. Neither need be plain. */
export const isAmong = (label: string, names: readonly string[]): boolean =>
  names.some((name) => labelsAgree(plainLabel(label), plainLabel(name)));
