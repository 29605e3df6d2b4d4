import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rename } from 'node:fs/promises';
import type { Image } from '../../src/support/image.js';

/** Writes grey pictures as an MP4 file, which appears only once it is whole. */
export async function encodeFilm(
  file: string,
  { width, height }: Pick<Image, 'width' | 'height'>,
  rate: number,
  images: Iterable<Image>,
): Promise<void> {
  const partial = `${file}.partial`;
  const from = `-v error -y -f rawvideo -pix_fmt gray -s ${width}x${height} -r ${rate} -i -`;
  const to = '-crf 20 -preset ultrafast -pix_fmt yuv420p -f mp4';
  const ffmpeg = spawn('ffmpeg', [...`${from} ${to}`.split(' '), partial], { stdio: ['pipe', 'inherit', 'inherit'] });
  for (const { data } of images) if (!ffmpeg.stdin.write(data)) await once(ffmpeg.stdin, 'drain');
  ffmpeg.stdin.end();
  const [code] = await once(ffmpeg, 'close');
  if (code !== 0) throw new Error(`ffmpeg could not write ${file}`);
  await rename(partial, file);
}
