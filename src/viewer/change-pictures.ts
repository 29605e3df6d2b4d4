import { changesAmong } from '../export/changes.js';
import { projector } from '../export/drawing/reprojection.js';
import { boxCorners } from '../geometry/box.js';
import type { Camera } from '../geometry/camera.js';
import * as so3 from '../geometry/so3.js';
import { scale } from '../geometry/vector.js';
import type { Glimpse, MapObject } from '../objects/results.js';
import type { Box } from '../scene/mask.js';
import { best } from '../support/best.js';
import { loadSharp } from '../support/load-sharp.js';
import { clamp } from '../support/statistics.js';
import { REPORT_LIMITS } from './limits.js';
import { dataUrl } from './pictures.js';
import type { ChangePictures, PlacePicture, ReportDetection, ReportStep } from './report-data.js';
import { viewQuality } from './view-quality.js';

const SIZE = { width: 320, height: 240 };
/** An empty place is known only by what is around it: this many times the box, and this share of the image at least. */
const CONTEXT = { times: 2.4, least: 0.4 };
/** Seconds from a clear view of a place within which another keyframe is taken to show it too. */
const NEAR_SECONDS = 1.5;

/** The pictures of one visit. Times are on the clock of its trajectory. */
export interface Album {
  readonly camera: Camera;
  readonly steps: readonly (Pick<ReportStep, 'time' | 'refinedPose' | 'image'> & {
    readonly detections: readonly (Pick<ReportDetection, 'box' | 'score'> & {
      readonly final: { readonly fate: string; readonly objectId?: number };
    })[];
  })[];
}

type Place = Pick<MapObject, 'position' | 'box' | 'extent'>;

interface Shot {
  readonly image: string;
  readonly time: number;
  readonly box: Box;
  readonly score: number;
}

function shotsOfObject({ steps }: Album, id: number): Shot[] {
  return steps.flatMap(({ image, time, detections }) =>
    detections.flatMap(({ box, score, final }) =>
      image && final.fate !== 'rejected' && final.objectId === id ? { image, time, box, score } : [],
    ),
  );
}

function shotsOfPlace({ steps, camera }: Album, { position, box, extent }: Place): Shot[] {
  const { semiAxes, rotation } = extent ?? { semiAxes: [0, 0, 0] as const, rotation: so3.identity };
  const corners = boxCorners(box ?? { centre: position, size: scale(semiAxes, 2), rotation });
  return steps.flatMap(({ image, time, refinedPose }) => {
    const toPixel = projector(camera, refinedPose);
    const [x = -1, y = -1] = toPixel(position) ?? [];
    if (!image || x < 0 || y < 0 || x > camera.width || y > camera.height) return [];
    const pixels = corners.map(toPixel).filter((pixel) => pixel !== undefined);
    const [xs, ys] = [x, y].map((centre, axis) => [centre - 8, centre + 8, ...pixels.map((pixel) => pixel[axis])]);
    return { image, time, box: [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)], score: 1 };
  });
}

/** A report holds only some keyframes, so the one of a glimpse may be missing from it. */
function nearest(shots: readonly Shot[], glimpse: Glimpse | undefined): Shot | undefined {
  const away = ({ time }: Shot): number => Math.abs(time - (glimpse?.time ?? Number.POSITIVE_INFINITY));
  return best(
    shots.filter((shot) => away(shot) <= NEAR_SECONDS),
    (shot) => -away(shot),
  );
}

/** A place with its surroundings. A damaged image gives none. */
async function cutOut({ image: url, box }: Shot, camera: Camera): Promise<PlacePicture | undefined> {
  try {
    const image = loadSharp()(Buffer.from(url.slice(url.indexOf(',') + 1), 'base64'));
    const { width, height } = await image.metadata();
    const [x1, y1, x2, y2] = box.map((value) => (value * width) / camera.width);
    const most = Math.min(width / SIZE.width, height / SIZE.height);
    const wanted = CONTEXT.times * Math.max((x2 - x1) / SIZE.width, (y2 - y1) / SIZE.height);
    const zoom = clamp(wanted, CONTEXT.least * most, most);
    const [across, down] = [SIZE.width, SIZE.height].map((side) => Math.floor(zoom * side));
    const left = clamp(Math.round((x1 + x2 - across) / 2), 0, width - across);
    const top = clamp(Math.round((y1 + y2 - down) / 2), 0, height - down);
    const cut = await image
      .extract({ left, top, width: across, height: down })
      .resize({ ...SIZE, fit: 'fill' })
      .jpeg({ quality: 70 })
      .toBuffer();
    const share = (offset: number, length: number): number => Number(clamp(offset / length, 0, 1).toFixed(3));
    return {
      image: dataUrl(cut),
      box: [share(x1 - left, across), share(y1 - top, down), share(x2 - left, across), share(y2 - top, down)],
    };
  } catch {
    return undefined;
  }
}

/** An empty place is shown only from about where it was judged empty: from elsewhere, something may stand in front. */
function pictureOf(
  album: Album | undefined,
  object: MapObject,
  when: 'before' | 'after',
): Promise<PlacePicture | undefined> | undefined {
  if (!album) return undefined;
  const glimpse = object.change?.[when];
  const isEmpty = object.status === (when === 'before' ? 'new' : 'missing');
  const shot = isEmpty
    ? nearest(shotsOfPlace(album, object), glimpse)
    : best(shotsOfObject(album, object.id), (view) => viewQuality(view, album.camera));
  return shot && cutOut(shot, album.camera);
}

/** By object id. Both visits' poses are in the frame of the objects. */
export async function pictureChanges(
  objects: readonly MapObject[],
  earlier: Album | undefined,
  now: Album | undefined,
): Promise<Map<number, ChangePictures>> {
  const entries = changesAmong(objects)
    .slice(0, REPORT_LIMITS.changes)
    .map(async (object): Promise<[number, ChangePictures]> => {
      const [before, after] = await Promise.all([
        pictureOf(earlier, object, 'before'),
        pictureOf(now, object, 'after'),
      ]);
      return [object.id, { before, after }];
    });
  return new Map(await Promise.all(entries));
}
