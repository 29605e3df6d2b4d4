import { type Command, InvalidArgumentError } from 'commander';
import type { DetectOptions } from '../pipeline/detect/detect.js';
import { addDetectorOptions, positiveInteger } from './detector-options.js';
import { addFrameOptions } from './input-options.js';
import { withProgress } from './progress.js';
import { formatColumns, plural, printable } from './text.js';

function score(text: string): number {
  const value = text.trim() === '' ? Number.NaN : Number(text);
  if (!(value >= 0 && value <= 1)) throw new InvalidArgumentError('Expected a number from 0 to 1.');
  return value;
}

const EXAMPLES = `
Examples:
  gapslam detect kitchen.mp4 --out kitchen.jsonl --model yolo26n-seg.onnx
  gapslam detect photo.jpg --out photo.jsonl --classes cup,bowl`;

export function register(parent: Command): void {
  const command = parent
    .command('detect')
    .description('run the detector alone, and save what it finds for `gapslam run --detections`')
    .argument('<input>', 'a video, a capture, a folder of pictures, or one picture')
    .requiredOption('--out <file>', 'JSON Lines: a line for each frame, with run-length masks')
    .option('--min-score <score>', 'leave out detections under this score; by default 0.25', score)
    .option('--every <count>', 'take only every so many frames', positiveInteger)
    .option('--force', 'replace --out if it exists')
    .option('--quiet', 'show no progress');
  addFrameOptions(addDetectorOptions(command))
    .addHelpText('after', EXAMPLES)
    .action(async (input: string, options: DetectOptions & { quiet?: boolean }) => {
      const { detectFrames } = await import('../pipeline/detect/detect.js');
      const { frames, model, counts } = await withProgress(
        ({ signal, onProgress, onWarning, onNotice }) =>
          detectFrames(input, { ...options, signal, onProgress, warn: onWarning, notify: onNotice }),
        options.quiet,
      );
      const total = [...counts.values()].reduce((sum, count) => sum + count, 0);
      const found = `${plural(total, 'detection')} in ${plural(frames, 'frame')}`;
      console.log(printable(`${found} by ${model}, saved in ${options.out}`));
      const rows = [...counts].sort((a, b) => b[1] - a[1]).map(([label, count]) => [label, String(count)]);
      if (total > 0) console.log(`\n${formatColumns([['Label', 'Count'], ...rows], 'lr')}`);
    });
}
