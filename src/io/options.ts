import * as z from 'zod';
import { CAMERA_AXES, DECODERS, QUATERNION_ORDERS, TIME_UNITS } from './choices.js';

/** How to read a trajectory and match it to frames. Each key is a flag of the same name. */
export const trajectoryOptionsSchema = z
  .strictObject({
    trajectoryTimes: z.string().describe('A file with one time per pose, for KITTI trajectories'),
    timeUnit: z.enum(TIME_UNITS).describe('Detected when unset'),
    timeOffset: z.number().describe("Added to a pose's time to give its frame's: seconds, or frames for frame numbers"),
    maxTimeDifference: z.number().positive().describe('Seconds. When unset, half a frame period and at most 0.025'),
    quaternionOrder: z.enum(QUATERNION_ORDERS).describe("When unset, as the file's header or format says"),
    worldToCamera: z.boolean().describe('The poses map world points into the camera'),
    invertedRotations: z.boolean().describe('Only the rotations are world-to-camera'),
    cameraAxes: z.enum(CAMERA_AXES).describe('When unset, opencv'),
    trustPoses: z.boolean().describe('Go on even if another convention explains the detections far better'),
    poseTopic: z.string().describe('The topic of the poses, in a bag that has several'),
    poseFrame: z.string().describe("The tf frame whose poses a bag's topic gives, where its messages name none"),
  })
  .partial();

export type TrajectoryOptions = z.infer<typeof trajectoryOptionsSchema>;

/** How to read a video or a folder of frames. Each key is a flag of the same name. */
export const frameOptionsSchema = z
  .strictObject({
    timestamps: z.string().describe('A file with one time per frame'),
    fps: z.number().positive().describe("Frames per second, in place of the frames' own times"),
    decoder: z.enum(DECODERS).describe('When unset, ffmpeg'),
    ignoreRotation: z.boolean().describe('Use the pixels as stored, whatever their rotation flag says'),
    start: z.number().nonnegative().describe('Leave out the frames before this many seconds from the first'),
    end: z.number().positive().describe('Leave out the frames after this many seconds from the first'),
    imageTopic: z.string().describe('The topic of the images, in a bag that has several'),
  })
  .partial();

export type FrameOptions = z.infer<typeof frameOptionsSchema>;
