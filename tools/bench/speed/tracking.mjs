// Prints a build's CPU milliseconds a frame for tracking and mapping, without the decoder: tracking.mjs BUILD VIDEO CAMERA [TIMES]
// Plain JavaScript, so that it is the built code that runs, with no loader beside it.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const [build, video, cameraFile, timestamps] = process.argv.slice(2);
/** By its place today, or in the first release. */
const load = (...places) =>
  import(pathToFileURL(places.map((place) => join(build, 'dist', `${place}.js`)).find(existsSync)).href);
const { openFrames } = await load('io/frames/frames', 'io/frames');
const { readCamera } = await load('io/camera/camera', 'io/camera');
const { trackVideo } = await load('pipeline/survey/tracking-video', 'pipeline/tracking-video');

const [frames, camera] = [await openFrames(video, { timestamps }), await readCamera(cameraFile)];
const start = process.cpuUsage();
await trackVideo(frames, { camera });
const { user, system } = process.cpuUsage(start);
console.log((user + system) / 1000 / frames.times.length);
