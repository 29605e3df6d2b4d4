import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { InputError, messageOf } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import { LIMITS } from '../../support/limits.js';
import { packageFile } from '../../support/package-files.js';
import { checkSize } from '../image-size.js';
import type { Decoding } from './decode.js';
import type { VideoDecoder } from './ffmpeg-decoder.js';

// The part of `@u4/opencv4nodejs` that is used here. Its own types exist only where it is installed.
interface Mat {
  readonly empty: boolean;
  readonly rows: number;
  readonly cols: number;
  rotate(code: number): Mat;
  resize(rows: number, columns: number, xScale: number, yScale: number, interpolation: number): Mat;
  cvtColor(code: number): Mat;
  getData(): Buffer;
  release(): void;
}

interface Capture {
  readAsync(): Promise<Mat>;
  get(property: number): number;
  set(property: number, value: number): boolean;
  release(): void;
}

interface OpenCv {
  readonly version: { readonly major: number; readonly minor: number };
  readonly VideoCapture: new (path: string) => Capture;
}

// OpenCV's constants by value, since the binding lacks the newer names.
const CAP_PROP = { POS_MSEC: 0, FPS: 5, FRAME_COUNT: 7, ORIENTATION_META: 48, ORIENTATION_AUTO: 49 };
const COLOR = { BGR2RGB: 4, BGR2GRAY: 6 };
const INTER_AREA = 3;

const HOW_TO_INSTALL =
  'On Debian or Ubuntu: apt install libopencv-dev, then OPENCV4NODEJS_DISABLE_AUTOBUILD=1 ' +
  'OPENCV_INCLUDE_DIR=/usr/include/opencv4 OPENCV_LIB_DIR=/usr/lib/x86_64-linux-gnu OPENCV_BIN_DIR=/usr/bin ' +
  'npm install @u4/opencv4nodejs (it compiles for about 13 minutes). Or leave --decoder out, to use ffmpeg.';

/** From the working folder's packages, else from gapslam's own. */
function loadOpenCv(): OpenCv {
  const name = '@u4/opencv4nodejs';
  const require = createRequire(import.meta.url);
  const paths = [process.cwd(), packageFile('.')];
  // The package reports its build settings on standard output, which is for results.
  const { log } = console;
  console.log = (): void => {};
  try {
    return require(require.resolve(name, { paths }));
  } catch (error) {
    const [cause] = messageOf(error).split('\n');
    throw new InputError(`--decoder opencv needs the package ${name} (${cause}). ${HOW_TO_INSTALL}`);
  } finally {
    console.log = log;
  }
}

function openCapture(cv: OpenCv, path: string): Capture {
  try {
    const capture = new cv.VideoCapture(resolve(path));
    // Releases of OpenCV differ in whether, and which way, they turn a flagged video.
    capture.set(CAP_PROP.ORIENTATION_AUTO, 0);
    return capture;
  } catch {
    throw new InputError('is not a video that OpenCV can read. Try without --decoder opencv.', { file: path });
  }
}

async function* matsOf(capture: Capture): AsyncGenerator<Mat> {
  try {
    for (let mat = await capture.readAsync(); !mat.empty; mat = await capture.readAsync()) {
      yield mat;
      // The garbage collector doesn't feel the weight of native pixels.
      mat.release();
    }
  } finally {
    capture.release();
  }
}

function toImage(mat: Mat, { size, channels, turns }: Decoding): Image {
  const upright = turns === 0 ? mat : mat.rotate(turns - 1);
  const resized = upright.resize(size.height, size.width, 0, 0, INTER_AREA);
  const converted = resized.cvtColor(channels === 1 ? COLOR.BGR2GRAY : COLOR.BGR2RGB);
  const data = converted.getData();
  for (const temporary of [upright, resized, converted]) if (temporary !== mat) temporary.release();
  return { ...size, channels, data };
}

/** OpenCV tells a frame's time only by decoding it, so the video is read once for the times and again for pixels. */
export async function openWithOpenCv(path: string): Promise<VideoDecoder> {
  const cv = loadOpenCv();
  const capture = openCapture(cv, path);
  // OpenCV 4.6 alone gives the angle anticlockwise: https://github.com/opencv/opencv/issues/22088
  const sign = cv.version.major === 4 && cv.version.minor === 6 ? -1 : 1;
  const turns = Math.round((sign * capture.get(CAP_PROP.ORIENTATION_META)) / 90) & 3;
  const claimed = capture.get(CAP_PROP.FRAME_COUNT);
  const period = 1 / (capture.get(CAP_PROP.FPS) || 30);
  const times: number[] = [];
  let stored = { width: 0, height: 0 };
  for await (const mat of matsOf(capture)) {
    stored = { width: mat.cols, height: mat.rows };
    checkSize(stored, { file: path });
    const time = capture.get(CAP_PROP.POS_MSEC) / 1000;
    const previous = times.at(-1) ?? -period;
    // The frames that the decoder flushes at the end come with a time of 0.
    if (times.push(time > previous ? time : previous + period) > LIMITS.frames) {
      throw new InputError(`has more than the limit of ${LIMITS.frames} frames. Split it.`, { file: path });
    }
  }
  if (times.length === 0) throw new InputError('OpenCV can decode none of its frames.', { file: path });

  async function* decode(
    wanted: readonly number[],
    decoding: Decoding,
  ): AsyncGenerator<{ index: number; image: Image }> {
    if (wanted.length === 0) return;
    let index = 0;
    let next = 0;
    for await (const mat of matsOf(openCapture(cv, path))) {
      decoding.signal?.throwIfAborted();
      if (index++ === wanted[next]) yield { index: wanted[next++], image: toImage(mat, decoding) };
      if (next === wanted.length) return;
    }
  }

  const cutShort = times.length < 0.9 * claimed;
  return { stored, turns, times: times.map((time) => time - times[0]), cutShort, millimetres: 0, decode };
}
