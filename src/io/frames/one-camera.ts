import { createHash } from 'node:crypto';
import { type Camera, project, resizeCamera, unproject } from '../../geometry/camera.js';
import type { Vec2 } from '../../geometry/vector.js';
import type { Detection } from '../../scene/detection.js';
import { type Box, decodeMask, encodeMask } from '../../scene/mask.js';
import type { Image } from '../../support/image.js';
import { clamp, median } from '../../support/statistics.js';
import type { Frame, FrameRequest, FrameSource } from './frame-source.js';

/** Pixels. A frame whose camera differs by less is left as it is: resampling would blur more than it corrects. */
const NEGLIGIBLE = 0.1;
/** The mapping between two cameras is smooth, so it is worked out only this many pixels apart. */
const GRID = 16;
/** Pixels beyond a frame's edge that repeat the edge. Further out is black. */
const FRINGE = 4;
/** The common camera is at most this much longer than the median one, or a brief zoom would crop every frame. */
const MAX_CROP = 1.1;

/** Where `to` sees what `from` sees at a pixel. */
function transfer(from: Camera, to: Camera, pixel: Vec2): Vec2 {
  const ray = unproject(from, pixel);
  return (ray && project(to, ray)) ?? [Number.NaN, Number.NaN];
}

/** Points along a box's outline, which a lens may bend. */
const outlineOf = ([x1, y1, x2, y2]: Box): Vec2[] =>
  [x1, (x1 + x2) / 2, x2].flatMap((x) => [y1, (y1 + y2) / 2, y2].map((y): Vec2 => [x - 0.5, y - 0.5]));

function differ(a: Camera, b: Camera): boolean {
  return outlineOf([0, 0, a.width, a.height]).some((pixel) => {
    const [[x, y], [x0, y0]] = [transfer(a, b, pixel), transfer(a, a, pixel)];
    return Math.hypot(x - x0, y - y0) > NEGLIGIBLE;
  });
}

/** The camera to which all frames are resampled: a narrow one among theirs, so that they fill its view. */
export function commonCamera(cameras: readonly Camera[]): Camera {
  const longest = MAX_CROP * median(cameras.map(({ fx }) => fx));
  return cameras.filter(({ fx }) => fx <= longest).reduce((best, camera) => (camera.fx > best.fx ? camera : best));
}

/** Calls `visit` with each pixel of `target` in the region, and the place in `source` that shows the same. */
function forEachPixel(
  target: Camera,
  source: Camera,
  [left, top, right, bottom]: Box,
  visit: (x: number, y: number, u: number, v: number) => void,
): void {
  const nodesAt = (y: number): Vec2[] =>
    Array.from({ length: Math.ceil((right - left) / GRID) + 1 }, (_, at) =>
      transfer(target, source, [left + at * GRID, y]),
    );
  let below = nodesAt(top);
  for (let band = top; band < bottom; band += GRID) {
    const above = below;
    below = nodesAt(band + GRID);
    for (let y = band; y < Math.min(bottom, band + GRID); y++) {
      const down = (y - band) / GRID;
      const at = (node: number, axis: 0 | 1): number =>
        above[node][axis] + down * (below[node][axis] - above[node][axis]);
      for (let node = 0, start = left; start < right; node++, start += GRID) {
        const u = at(node, 0);
        const v = at(node, 1);
        const stepU = (at(node + 1, 0) - u) / GRID;
        const stepV = (at(node + 1, 1) - v) / GRID;
        for (let step = 0; step < Math.min(GRID, right - start); step++) {
          visit(start + step, y, u + step * stepU, v + step * stepV);
        }
      }
    }
  }
}

/** Bilinear. The image has the size of both cameras. */
export function resample(image: Image, own: Camera, common: Camera): Image {
  const { width, height, channels, data } = image;
  const result = new Uint8Array(data.length);
  forEachPixel(common, own, [0, 0, width, height], (x, y, u, v) => {
    if (!(u > -FRINGE && v > -FRINGE && u < width + FRINGE && v < height + FRINGE)) return;
    const column = clamp(Math.floor(u), 0, width - 2);
    const row = clamp(Math.floor(v), 0, height - 2);
    const across = clamp(u - column, 0, 1);
    const down = clamp(v - row, 0, 1);
    for (let channel = 0; channel < channels; channel++) {
      const upper = (row * width + column) * channels + channel;
      const lower = upper + width * channels;
      const a = data[upper] + across * (data[upper + channels] - data[upper]);
      const b = data[lower] + across * (data[lower + channels] - data[lower]);
      result[(y * width + x) * channels + channel] = a + down * (b - a) + 0.5;
    }
  });
  return { ...image, data: result };
}

/** The frames as `common` would have taken them. `cameras` has the camera of each, at the frames' size. */
export function withOneCamera(source: FrameSource, cameras: readonly Camera[], common: Camera): FrameSource {
  async function* frames(request: FrameRequest = {}): AsyncGenerator<Frame> {
    const size = request.size ?? { width: source.width, height: source.height };
    for await (const frame of source.frames({ ...request, size })) {
      const steady = (image: Image): Image => {
        const [own, target] = [cameras[frame.index], common].map((one) => resizeCamera(one, image.width, image.height));
        return differ(target, own) ? resample(image, own, target) : image;
      };
      yield { ...frame, image: steady(frame.image), colour: frame.colour && steady(frame.colour) };
    }
  }
  const fingerprint = async (): Promise<string> =>
    createHash('sha256')
      .update(JSON.stringify([await source.fingerprint(), cameras, common]))
      .digest('hex');
  return { ...source, frames, fingerprint };
}

/** A detection in a frame as it was taken, moved to where the resampled frame shows it. Nothing if it leaves the view. */
export function moveDetection(detection: Detection, own: Camera, common: Camera): Detection[] {
  if (!differ(common, own)) return [detection];
  const { width, height } = common;
  const outline = outlineOf(detection.box).map((pixel) => transfer(own, common, pixel));
  const [xs, ys] = [width, height].map((side, axis) => outline.map((pixel) => clamp(pixel[axis] + 0.5, 0, side)));
  const box: Box = [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
  if (!(box[2] > box[0] && box[3] > box[1])) return [];
  if (!detection.mask) return [{ ...detection, box }];
  const region: Box = [Math.floor(box[0]), Math.floor(box[1]), Math.ceil(box[2]), Math.ceil(box[3])];
  const [before, after] = [decodeMask(detection.mask), new Uint8Array(width * height)];
  forEachPixel(common, own, region, (x, y, u, v) => {
    after[y * width + x] = before[clamp(Math.round(v), 0, height - 1) * width + clamp(Math.round(u), 0, width - 1)];
  });
  return [{ ...detection, box, mask: encodeMask(width, height, region, (x, y) => after[y * width + x] === 1) }];
}
