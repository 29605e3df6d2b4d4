import type { Command } from 'commander';
import type { RunOptions } from '../pipeline/run/options.js';
import { addDetectorOptions } from './detector-options.js';
import {
  addCameraOptions,
  addDetectionsOptions,
  addFrameOptions,
  addTrajectoryOptions,
  addVisitOptions,
} from './input-options.js';
import { withProgress } from './progress.js';
import { addRunFolderOptions, type RunFolderFlags, settingsOf } from './run-folder-options.js';
import { addScaleOptions } from './scale-options.js';

const EXAMPLES = `
Examples:
  gapslam run kitchen.mp4
  gapslam run kitchen-friday.mp4 --map out/kitchen
  gapslam run drive.bag --image-topic /front/image_raw --start 1:30 --end 2:00
  gapslam run kitchen.mp4 --trajectory KeyFrameTrajectory.txt --camera settings.yaml --out out/kitchen
  gapslam run --detections out/kitchen/detections.jsonl --trajectory KeyFrameTrajectory.txt \\
    --camera settings.yaml --preset paper --out out/kitchen-paper`;

async function runCommand(
  input: string | undefined,
  { set, quiet, ...flags }: RunOptions & RunFolderFlags,
): Promise<void> {
  const ended = new AbortController();
  // ffmpeg lists the frames in about the time that the pipeline takes to load.
  const mayBeVideo = input && !/\.(bag|active|mcap|db3|r3d|json|txt|csv|bin)$/i.test(input);
  if (mayBeVideo && flags.decoder !== 'opencv') (await import('../io/video/probe.js')).probeAhead(input, ended.signal);
  try {
    const [{ run }, { describeRun }] = await Promise.all([import('../pipeline/run/run.js'), import('./summary.js')]);
    const settings = await settingsOf({ set });
    console.log(describeRun(await withProgress((session) => run({ ...flags, input, settings, ...session }), quiet)));
  } finally {
    ended.abort();
  }
}

export function register(parent: Command): void {
  const command = parent
    .command('run')
    .description('map the objects in a video and refine the camera path')
    .argument('[input]', 'a video, a folder of frames, or a capture such as a ROS bag; optional with --detections')
    .option('--out <folder>', 'the run folder; by default out/NAME')
    .option(
      '--trajectory <file>',
      "camera poses in TUM, EuRoC or KITTI form, or a capture's; by default those of the input, or the built-in tracker finds them",
    )
    .option('--ignore-poses', "leave a capture's own poses unread, and track its frames")
    .option('--objects-only', 'refine the path by objects alone, with no points: faster, and less accurate');
  addVisitOptions(command);
  addCameraOptions(command).option(
    '--ground-truth <file>',
    'the true trajectory, to score the path; it changes no result',
  );
  addRunFolderOptions(command);
  addDetectionsOptions(addDetectorOptions(command.optionsGroup('Detection:')));
  command.option('--cache <folder>', 'keep detections here, for all runs on the same frames with the same model');
  addFrameOptions(command.optionsGroup('Frames:'));
  command.option('--mask <image>', 'black where the frames are to be ignored, such as a bonnet or a logo');
  addTrajectoryOptions(command.optionsGroup('Reading the trajectory:'));
  addScaleOptions(command).addHelpText('after', EXAMPLES).action(runCommand);
}
