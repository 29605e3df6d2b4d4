import { InputError } from '../../support/errors.js';
import { formatSize, type Size } from '../image-size.js';
import { Ffmpeg } from '../video/ffmpeg.js';

/** What to ask of a webcam. Whatever is left out is the driver's choice. */
export interface CameraMode {
  readonly size?: Size;
  readonly fps?: number;
}

/** The cameras in ffmpeg's list of DirectShow devices. Before version 5 it has headings, and since then a tag on each. */
export function parseDirectShowList(lines: readonly string[]): string[] {
  const end = lines.findIndex((line) => line.includes('DirectShow audio devices'));
  return lines.slice(0, end < 0 ? undefined : end).flatMap((line) => {
    const [, name, tag = 'video'] = /^\[[^\]]*\] +"(.*)"(?: \((.*)\))?\s*$/.exec(line) ?? [];
    return name !== undefined && tag.includes('video') ? name : [];
  });
}

/** DirectShow knows cameras by name alone. */
async function directShowName(device: string): Promise<string> {
  if (!/^\d+$/.test(device)) return device;
  const lines: string[] = [];
  const ffmpeg = new Ffmpeg(['-list_devices', 'true', '-f', 'dshow', '-i', 'dummy'], (line) => lines.push(line));
  ffmpeg.output.resume();
  await ffmpeg.succeeded();
  const names = parseDirectShowList(lines);
  if (Number(device) < names.length) return names[Number(device)];
  const listed = names.map((name, index) => `${index} (${name})`).join(', ');
  throw new InputError(`there is no camera ${device}. ${listed ? `Choose among ${listed}.` : 'Plug one in.'}`);
}

/** ffmpeg's input arguments for a webcam, which is named by its number, its name or its device file. */
export async function cameraArguments(
  device: string,
  { size, fps }: CameraMode,
  platform = process.platform,
): Promise<string[]> {
  // AVFoundation's default is 29.97 a second, which hardly any camera offers.
  const rate = fps ?? (platform === 'darwin' ? 30 : undefined);
  const mode = [
    ...(size ? ['-video_size', `${size.width}x${size.height}`] : []),
    ...(rate ? ['-framerate', String(rate)] : []),
  ];
  if (platform === 'darwin') return ['-f', 'avfoundation', ...mode, '-i', `${device}:none`];
  if (platform === 'win32') return ['-f', 'dshow', ...mode, '-i', `video=${await directShowName(device)}`];
  return ['-f', 'v4l2', ...mode, '-i', /^\d+$/.test(device) ? `/dev/video${device}` : device];
}

export function cameraAdvice({ size }: CameraMode, platform = process.platform): string {
  const list =
    platform === 'darwin'
      ? 'ffmpeg -f avfoundation -list_devices true -i ""'
      : platform === 'win32'
        ? 'ffmpeg -f dshow -list_devices true -i dummy'
        : 'ls /dev/video*';
  const mode = size ? `, that it offers ${formatSize(size)} (see --size)` : '';
  return `Check that it is plugged in, that this program may use it${mode}, and that no other does. To list cameras: ${list}`;
}
