import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Size } from '../io/image-size.js';
import type { LiveOptions } from '../pipeline/live/options.js';
import { InputError } from '../support/errors.js';
import { addDetectorOptions } from './detector-options.js';
import { addCameraOptions, addVisitOptions, duration, positiveNumber } from './input-options.js';
import { withProgress } from './progress.js';
import { addRunFolderOptions, type RunFolderFlags, settingsOf } from './run-folder-options.js';
import { addScaleOptions } from './scale-options.js';

const EXAMPLES = `
Examples:
  gapslam live 0 --out out/desk --serve
  gapslam live rtsp://camera.local/main --camera camera.yaml --out out/hall > poses.jsonl
  ffmpeg -re -i kitchen.mp4 -c copy -f nut - | gapslam live - --out out/kitchen
  gapslam live --out out/desk        (finishes a session that was cut off)`;

/** Bytes that a slow reader may leave waiting. Beyond that it loses poses, which are of no use late. */
const MOST_UNREAD = 2 ** 20;

function pictureSize(text: string): Size {
  const [, width, height] = /^([1-9]\d{1,4})[x×]([1-9]\d{1,4})$/i.exec(text) ?? [];
  if (!width) throw new InvalidArgumentError('Expected a width and a height, such as 1280x720.');
  return { width: Number(width), height: Number(height) };
}

function port(text: string): number {
  // Not by InvalidArgumentError, whose message quotes the text: after --serve that may be the source, with its password.
  if (/^\d{1,5}$/.test(text) && Number(text) < 2 ** 16) return Number(text);
  throw new InputError('--serve takes a port from 0 to 65535, or nothing. Put the source before it.');
}

async function liveCommand(
  source: string | undefined,
  { set, quiet, ...flags }: Omit<LiveOptions, 'onLine'> & RunFolderFlags,
): Promise<void> {
  if (source === '-' && process.stdin.isTTY)
    throw new InputError('standard input is the terminal. Pipe a video into it, or name a camera such as 0.');
  const settings = await settingsOf({ set });
  const { live } = await import('../pipeline/live/live.js');
  const result = await withProgress(({ signal, ...listeners }) => {
    // A reader that has gone, as `head` does, ends the stream like Ctrl-C.
    const ending = new AbortController();
    signal.addEventListener('abort', () => ending.abort(signal.reason));
    process.stdout.once('error', () => ending.abort());
    const onLine: LiveOptions['onLine'] = (line) => {
      if (process.stdout.destroyed || (line.type === 'pose' && process.stdout.writableLength > MOST_UNREAD)) return;
      process.stdout.write(`${JSON.stringify(line)}\n`);
    };
    const onAddress = (url: string): void => console.error(`Watch the map grow at ${url}`);
    return live({ ...flags, ...listeners, source, settings, signal: ending.signal, onLine, onAddress });
  }, quiet);
  if (!quiet) console.error((await import('./summary.js')).describeRun(result));
}

export function register(parent: Command): void {
  const command = parent
    .command('live')
    .description('track and map while the camera moves, printing poses and objects as JSON lines')
    .argument('[source]', 'a webcam (0, camera:NAME), a stream address, - for standard input, or a file to play')
    .requiredOption('--out <folder>', 'the run folder, written at the end or on Ctrl-C')
    .option('--serve [port]', 'show the growing map in a browser on this computer', port);
  addVisitOptions(command);
  addCameraOptions(command).option(
    '--ground-truth <file>',
    'the true trajectory, to score the path; it changes no result',
  );
  addRunFolderOptions(command);
  addDetectorOptions(command.optionsGroup('Detection:'));
  command
    .optionsGroup('Frames:')
    .option('--size <WxH>', "the picture to ask of a webcam; by default the calibration's", pictureSize)
    .option('--timestamps <file>', "one time per frame, such as TUM's rgb.txt")
    .addOption(
      new Option('--fps <rate>', "frames per second: to ask of a webcam, or else in place of the frames' own times")
        .argParser(positiveNumber)
        .conflicts('timestamps'),
    )
    .option('--retry <seconds>', 'how long to try a camera or an address again after it fails; by default 30', duration)
    .option('--start <seconds>', 'leave out what comes before, counted from the first frame', duration)
    .option('--end <seconds>', 'stop this long after the first frame', duration)
    .option('--ignore-rotation', 'use the pixels as stored, whatever their rotation flag says')
    .option('--mask <image>', 'black where the frames are to be ignored, such as a bonnet or a logo');
  addScaleOptions(command).addHelpText('after', EXAMPLES).action(liveCommand);
}
