import * as z from 'zod';
import { COCO_80, COCO_91 } from '../../detection/classes.js';
import type { Detection } from '../../scene/detection.js';
import type { Box } from '../../scene/mask.js';
import { InputError } from '../../support/errors.js';
import { checkShape, quote } from '../../support/text.js';
import { checkSize, type Size } from '../image-size.js';
import { clockFromNames } from '../time/frame-clock.js';
import { fromRunLength, maskFromPolygons, runLengthSchema } from './mask-formats.js';
import {
  boxDetection,
  checkBoxesFit,
  checkCount,
  type DetectionSource,
  fitDetections,
  labelOf,
  labelSchema,
  maskDetection,
  type ReaderOptions,
  sourceOf,
} from './source.js';

const score = z.number().min(0).max(1);
const fourNumbers = z.tuple([z.number(), z.number(), z.number(), z.number()]);
const imageId = z.union([z.number(), z.string()]).transform(String);

const oaSlamSchema = z
  .array(
    z.object({
      file_name: z.string(),
      detections: z.array(z.object({ category_id: z.int(), detection_score: score, bbox: fourNumbers })),
    }),
  )
  .min(1);

const annotationsSchema = z.array(
  z.object({
    image_id: imageId,
    category_id: z.int(),
    score: score.default(1),
    bbox: z.union([fourNumbers, z.tuple([])]).nullish(),
    segmentation: z.union([runLengthSchema, z.array(z.array(z.number()))]).nullish(),
  }),
);

const dataSetSchema = z.object({
  annotations: annotationsSchema,
  images: z
    .array(
      z.object({
        id: imageId,
        file_name: z.string().optional(),
        width: z.int().optional(),
        height: z.int().optional(),
      }),
    )
    .optional(),
  categories: z.array(z.object({ id: z.int(), name: labelSchema })).optional(),
});

type DataSet = z.infer<typeof dataSetSchema>;
type Annotation = DataSet['annotations'][number];

function checkDistinct(names: readonly string[], file: string): void {
  const repeated = names.toSorted().find((name, index, sorted) => name === sorted[index - 1]);
  if (repeated !== undefined) throw new InputError(`lists the image ${quote(repeated)} twice. Keep one.`, { file });
}

/** OA-SLAM's list of frames, each with its image's name and boxes by their corners. */
export async function readOaSlam(value: unknown, file: string, options: ReaderOptions): Promise<DetectionSource> {
  const frames = checkShape(value, oaSlamSchema, { file });
  const boxes = frames.flatMap(({ detections }) => detections.map(({ bbox }) => bbox));
  checkBoxesFit(boxes, options, 'x1, y1, x2, y2', file);
  const detections = frames.map((frame) => {
    checkCount(frame.detections.length, { file });
    return frame.detections.flatMap(({ category_id, detection_score, bbox }) =>
      boxDetection(labelOf(category_id, options.labels, { file }), detection_score, bbox, options),
    );
  });
  const names = frames.map(({ file_name }) => file_name);
  checkDistinct(names, file);
  return sourceOf(await clockFromNames(names, options), async (index) => detections[index]);
}

/** COCO's own ids run to 90 with gaps, but many tools write YOLO's 80 from 0. An id in a gap shows which. */
function categoryNamer(
  { annotations, categories }: DataSet,
  file: string,
  options: ReaderOptions,
): (id: number) => string {
  if (options.labels) return (id) => labelOf(id, options.labels, { file });
  if (categories?.length) {
    const names = new Map(categories.map(({ id, name }) => [id, name]));
    return (id) => names.get(id) ?? labelOf(id, [], { file });
  }
  const ids = [...new Set(annotations.map(({ category_id }) => category_id))];
  const labels = ids.every((id) => COCO_91[id]) ? COCO_91 : COCO_80;
  if (ids.every((id) => COCO_80[id])) {
    const [read, other] = labels === COCO_91 ? ["COCO's own, 1 to 90", 'coco'] : ["YOLO's 80, from 0", 'coco91'];
    const example = `${ids[0]} is ${quote(labels[ids[0]])}`;
    options.warn?.(
      `${file}: the class ids are read as ${read} (${example}). If not, pass --labels ${other} or a file.`,
    );
  }
  return (id) => labelOf(id, labels === COCO_91 ? labels : undefined, { file });
}

const cornersOf = ([x, y, width, height]: Box): Box => [x, y, x + width, y + height];

const hasOutline = ({ segmentation }: Annotation): boolean =>
  Array.isArray(segmentation) ? segmentation.some((polygon) => polygon.length >= 6) : Boolean(segmentation);

function toDetection(annotation: Annotation, label: string, made: Size, camera: Size, file: string): Detection[] {
  const { segmentation, bbox, score } = annotation;
  if (segmentation && hasOutline(annotation)) {
    const mask = Array.isArray(segmentation)
      ? maskFromPolygons(segmentation, made, { file })
      : fromRunLength(segmentation, { file });
    return fitDetections(maskDetection(label, score, mask), mask, camera, { file });
  }
  if (!bbox?.length)
    throw new InputError(`a result for image ${quote(annotation.image_id)} has no bbox and no segmentation.`, { file });
  return fitDetections(boxDetection(label, score, cornersOf(bbox), made), made, camera, { file });
}

/** A list of COCO results, or a whole COCO data set, whose images and categories then give names and sizes. */
export async function readCoco(value: unknown, file: string, options: ReaderOptions): Promise<DetectionSource> {
  const set: DataSet = Array.isArray(value)
    ? { annotations: checkShape(value, annotationsSchema, { file }) }
    : checkShape(value, dataSetSchema, { file });
  const images = new Map<string, { name: string; size?: Size; annotations: Annotation[] }>();
  for (const { id, file_name, width, height } of set.images ?? []) {
    const size = width === undefined || height === undefined ? undefined : { width, height };
    if (size) checkSize(size, { file });
    images.set(id, { name: file_name ?? id, size, annotations: [] });
  }
  for (const annotation of set.annotations) {
    const image = images.get(annotation.image_id) ?? { name: annotation.image_id, annotations: [] };
    images.set(annotation.image_id, image);
    checkCount(image.annotations.push(annotation), { file });
  }
  const frames = [...images.values()];
  if (frames.length === 0) throw new InputError('holds no detections and no frames.', { file });
  const unsized = frames.flatMap(({ size, annotations }) => (size ? [] : annotations));
  const boxes = unsized.flatMap(({ bbox, segmentation }) =>
    bbox?.length && (!segmentation || Array.isArray(segmentation)) ? [cornersOf(bbox)] : [],
  );
  checkBoxesFit(boxes, options, 'x, y, width, height', file);
  const nameOf = categoryNamer(set, file, options);
  const names = frames.map(({ name }) => name);
  checkDistinct(names, file);
  return sourceOf(await clockFromNames(names, options), async (index) => {
    const { size = options, annotations } = frames[index];
    return annotations.flatMap((entry) => toDetection(entry, nameOf(entry.category_id), size, options, file));
  });
}
