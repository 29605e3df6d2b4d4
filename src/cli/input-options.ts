import { type Command, InvalidArgumentError, Option } from 'commander';
import { CAMERA_AXES, DECODERS, DETECTION_FORMATS, QUATERNION_ORDERS, TIME_UNITS } from '../io/choices.js';

export function finiteNumber(text: string): number {
  const value = text.trim() === '' ? Number.NaN : Number(text);
  if (!Number.isFinite(value)) throw new InvalidArgumentError('Expected a number.');
  return value;
}

export function positiveNumber(text: string): number {
  const value = finiteNumber(text);
  if (value <= 0) throw new InvalidArgumentError('Expected a number above 0.');
  return value;
}

/** Seconds, or minutes and hours before colons. */
export function duration(text: string): number {
  if (!/^(\d+:){0,2}(\d+\.?\d*|\.\d+)$/.test(text.trim()))
    throw new InvalidArgumentError('Expected seconds, such as 90.5 or 1:30.5.');
  return text.split(':').reduce((total, part) => 60 * total + Number(part), 0);
}

const choice = (flags: string, help: string, values: readonly string[]): Option =>
  new Option(flags, help).choices(values);

/** The flags that say how to read a file of poses. */
export const addPoseOptions = (command: Command): Command =>
  command
    .option('--trajectory-times <file>', 'one time per pose, for a KITTI trajectory')
    .addOption(choice('--time-unit <unit>', "the unit of the trajectory's times, if not detected", TIME_UNITS))
    .addOption(choice('--quaternion-order <order>', 'if no header says; TUM has xyzw', QUATERNION_ORDERS))
    .option('--world-to-camera', 'the poses map world points into the camera')
    .option('--inverted-rotations', 'only the rotations are inverted, as in older ORB-SLAM3 keyframe files')
    .addOption(choice('--camera-axes <axes>', "the camera's own axes; opencv is x right, y down", CAMERA_AXES));

/** Those, and the flags that match poses to frames. The keys are those of `TrajectoryOptions`. */
export const addTrajectoryOptions = (command: Command): Command =>
  addPoseOptions(command)
    .option('--time-offset <seconds>', "added to a pose's time to give its frame's", finiteNumber)
    .option('--max-time-difference <seconds>', 'between a pose and its frame', positiveNumber)
    .option('--pose-topic <topic>', 'the poses of a bag that has several topics of them, or /tf')
    .option('--pose-frame <frame>', "the tf frame whose poses that topic gives, if its messages don't say")
    .option('--trust-poses', 'go on even if another convention fits the detections far better');

/** The keys are those of `FrameOptions`. */
export const addFrameOptions = (command: Command): Command =>
  command
    .option('--timestamps <file>', "one time per frame, such as TUM's rgb.txt")
    .addOption(
      new Option('--fps <rate>', "frames per second, in place of the frames' own times")
        .argParser(positiveNumber)
        .conflicts('timestamps'),
    )
    .addOption(choice('--decoder <name>', 'what reads the video', DECODERS))
    .option('--ignore-rotation', 'use the pixels as stored, whatever their rotation flag says')
    .option(
      '--start <seconds>',
      'leave out what comes before, counted from the first frame; times stay as they are',
      duration,
    )
    .option('--end <seconds>', 'leave out what comes after, counted from the first frame', duration)
    .option('--image-topic <topic>', 'the images of a bag that has several topics of them');

export const addCameraOptions = (command: Command): Command =>
  command
    .option('--camera <file>', "ORB-SLAM3 settings, OpenCV, ROS or Kalibr YAML, a bare matrix, or a capture's file")
    .addOption(
      new Option('--fov <degrees>', 'the horizontal field of view, in place of --camera')
        .argParser(positiveNumber)
        .conflicts('camera'),
    );

export const addDetectionsOptions = (command: Command): Command =>
  command
    .option('--detections <path>', 'use these detections and run no model')
    .addOption(choice('--detections-format <name>', 'if not detected', DETECTION_FORMATS));

export const addVisitOptions = (command: Command): Command =>
  command
    .option('--map <folder>', 'the run folder of an earlier visit: take its frame and object ids, and say what changed')
    .option('--locate-only', 'with --map: find the poses, and leave the objects as they were');
