import { InputError } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import { mean } from '../../support/statistics.js';
import type { FrameSource } from './frame-source.js';

const SAMPLE = { width: 128, height: 64 };
/** Grey levels. With less contrast than this, as between black bars, edges that match say nothing. */
const MIN_CONTRAST = 6;

/** In an equirectangular picture the left edge goes on from the right one, and the top and bottom rows are each a point. */
function wrapsAround({ width, height, data }: Image): boolean {
  const column = (x: number): number[] => Array.from({ length: height }, (_, y) => data[y * width + x]);
  const row = (y: number): number[] => [...data.subarray(y * width, (y + 1) * width)];
  const difference = (a: number[], b: number[]): number => mean(a.map((value, at) => Math.abs(value - b[at])));
  const contrast = (values: number[]): number =>
    difference(
      values,
      values.map(() => mean(values)),
    );
  const [left, right] = [column(0), column(width - 1)];
  const beside = (difference(left, column(1)) + difference(right, column(width - 2))) / 2;
  const apart = mean([1, 2, 3].map((quarter) => difference(left, column((quarter * width) / 4))));
  const seamless = contrast(left) > MIN_CONTRAST && difference(left, right) < Math.min(1.5 * beside + 1, apart / 3);
  return seamless && Math.max(contrast(row(0)), contrast(row(height - 1))) < 0.5 * contrast(row(height / 2));
}

/** Editors often drop the metadata, so frames of the shape 2:1 are looked at. */
async function looksSpherical(source: FrameSource): Promise<boolean> {
  if (source.width !== 2 * source.height) return false;
  const indices = [0, source.times.length >> 1];
  for await (const { image } of source.frames({ indices, channels: 1, size: SAMPLE }))
    if (!wrapsAround(image)) return false;
  return true;
}

/** Refuses 360° frames, which no lens model of ours describes. A user who gave a camera is believed over the pixels. */
export async function refusePanorama(source: FrameSource, hasCamera: boolean): Promise<void> {
  const projection = source.projection ?? (!hasCamera && (await looksSpherical(source)) ? 'equirect' : undefined);
  if (!projection) return;
  const cut = `ffmpeg -i VIDEO -vf v360=${projection}:flat:h_fov=90:v_fov=73.74:yaw=0:w=1280:h=960 -an view.mp4`;
  throw new InputError(`is a 360° video. Cut a plain view from it, and run that with --fov 90: ${cut}`, {
    file: source.path,
  });
}
