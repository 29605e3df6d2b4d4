import { type Command, InvalidArgumentError, Option } from 'commander';
import { DEVICES } from '../detection/devices.js';

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError('Expected a whole number from 1 up.');
  return Number(text);
}

function classList(text: string, earlier: readonly string[] = []): string[] {
  const names = text.split(',').flatMap((name) => name.trim() || []);
  if (names.length === 0) throw new InvalidArgumentError('Expected class names, such as cup,bowl.');
  return [...earlier, ...names];
}

/** The keys are those of `DetectorOptions`. */
export const addDetectorOptions = (command: Command): Command =>
  command
    .option(
      '--model <name|file>',
      'an ONNX file, or a name from `gapslam models list`; by default the best one cached, or else one is fetched',
    )
    .option('--labels <file>', 'class names for a model that has none: a file, or coco, coco91 or lvis')
    .option('--classes <a,b>', 'the classes to keep, or "all"; by default all but people and animals', classList)
    .addOption(new Option('--device <name>', 'where the model runs; by default cpu').choices(DEVICES))
    .option(
      '--threads <count>',
      'threads for the model; by default one for each core, and in live one fewer',
      positiveInteger,
    )
    .option(
      '--least-padding',
      'pad images only to the stride of a fixed-size YOLO model, which is faster; on where points are tracked, unless detector.leastChange is 0',
    );
