import exifReader from 'exif-reader';
import type { Sharp } from 'sharp';
import { InputError, messageOf } from '../../support/errors.js';
import type { Image } from '../../support/image.js';
import { LIMITS } from '../../support/limits.js';
import { loadSharp } from '../../support/load-sharp.js';
import { checkSize, type Size, sameSize } from '../image-size.js';
import type { FrameRequest } from './frame-source.js';

export interface ImageHeader {
  readonly stored: Size;
  /** The size once EXIF rotation is applied. */
  readonly upright: Size;
  readonly sixteenBit: boolean;
  readonly grey: boolean;
  /** The 35 mm equivalent focal length, or 0. */
  readonly millimetres: number;
}

export interface ImageDecoding extends Pick<FrameRequest, 'channels' | 'size'> {
  readonly rotate: boolean;
  /** What to multiply 16-bit values by, for sensors that fill only the low bits. */
  readonly gain: number;
}

/** A path, or the content of a file. */
export type ImageFile = string | Uint8Array;

const open = (file: ImageFile): Sharp => loadSharp()(file, { failOn: 'error', limitInputPixels: false });

/** Millimetres in EXIF's units of resolution: by default an inch. */
const UNIT_LENGTHS: Readonly<Record<number, number>> = { 3: 10, 4: 1, 5: 0.001 };

/** Phones state it. Larger cameras state the real focal length, and the pixels in an inch of the sensor. */
function equivalentFocalLength(exif: Buffer | undefined, stored: Size): number {
  try {
    const photo = (exif && exifReader(exif).Photo) || {};
    if (photo.FocalLengthIn35mmFilm) return Number(photo.FocalLengthIn35mmFilm);
    const perMillimetre =
      Number(photo.FocalPlaneXResolution) / (UNIT_LENGTHS[Number(photo.FocalPlaneResolutionUnit)] ?? 25.4);
    // The resolution is that of the picture as it was taken, which may have been reduced since.
    const diagonal =
      Math.hypot(photo.PixelXDimension ?? stored.width, photo.PixelYDimension ?? stored.height) / perMillimetre;
    const millimetres = (Number(photo.FocalLength) * Math.hypot(36, 24)) / diagonal;
    return millimetres > 8 && millimetres < 1000 ? millimetres : 0;
  } catch {
    // Broken metadata costs only a hint.
    return 0;
  }
}

/** Undefined for a file that is no image. One past the limits is refused before any pixel is decoded. */
export async function readImageHeader(source: ImageFile, file: string): Promise<ImageHeader | undefined> {
  const metadata = await open(source)
    .metadata()
    .catch(() => undefined);
  if (!metadata) return undefined;
  const stored = { width: metadata.width, height: metadata.height };
  checkSize(stored, { file });
  return {
    stored,
    upright: metadata.autoOrient,
    sixteenBit: metadata.depth === 'ushort',
    grey: metadata.channels <= 2,
    millimetres: equivalentFocalLength(metadata.exif, stored),
  };
}

/** 10-, 12- and 14-bit sensors are often saved unscaled in 16-bit files, which would decode as near black. */
export async function gainOf(file: ImageFile): Promise<number> {
  const stats = await open(file)
    .stats()
    .catch(() => undefined);
  const colours = stats?.channels.slice(0, stats.channels.length > 2 ? 3 : 1) ?? [{ max: 65535 }];
  const bits = [8, 10, 12, 14].find((count) => colours.every(({ max }) => max < 2 ** count)) ?? 16;
  return 2 ** (16 - bits);
}

async function toImage(image: Sharp, { channels = 3, size }: Pick<FrameRequest, 'channels' | 'size'>): Promise<Image> {
  const { data, info } = await (size ? image.resize(size.width, size.height, { fit: 'fill' }) : image)
    .toColourspace(channels === 1 ? 'b-w' : 'srgb')
    .raw({ depth: 'uchar' })
    .toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, channels, data };
}

export async function decodeImage(source: ImageFile, file: string, decoding: ImageDecoding): Promise<Image> {
  const { rotate, gain } = decoding;
  let image = loadSharp()(source, {
    failOn: 'error',
    limitInputPixels: LIMITS.imagePixels,
    autoOrient: rotate,
  }).removeAlpha();
  if (gain !== 1) image = image.pipelineColourspace('rgb16').linear(gain, 0);
  return toImage(image, decoding).catch((error: unknown) => {
    throw new InputError(`can't be decoded (${messageOf(error).trim().split('\n')[0]}).`, { file });
  });
}

/** Pixels that are already decoded, with the channels and at the size of a request. */
export async function convertImage(image: Image, request: FrameRequest): Promise<Image> {
  const { width, height, channels, data } = image;
  if (channels === (request.channels ?? 3) && sameSize(image, request.size ?? image)) return image;
  return toImage(loadSharp()(data, { raw: { width, height, channels } }), request);
}
