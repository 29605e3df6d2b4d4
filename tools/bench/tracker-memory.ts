import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Camera } from '../../src/geometry/camera.js';
import type { FrameSource } from '../../src/io/frames/frames.js';
import { trackerOptionsSchema } from '../../src/odometry/options.js';
import { Tracker } from '../../src/odometry/tracker.js';
import { Lens } from '../../src/scene/lens.js';
import type { Image } from '../../src/support/image.js';

const PASSES = 10;

function cpuMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** Plays a 30 fps video to and fro, and tells after each pass what the tracker holds and what the pass cost. */
export async function* measureMemory(frames: FrameSource, camera: Camera): AsyncGenerator<string> {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  const liveMegabytes = (): number => {
    // Buffers are freed after the collection that finds them dead.
    collect();
    collect();
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return (heapUsed + arrayBuffers) / 2 ** 20;
  };
  const images: Image[] = [];
  for await (const { image } of frames.frames({ channels: 1 })) images.push(image);
  const before = liveMegabytes();
  const tracker = new Tracker(new Lens(camera, 'calibrated'), trackerOptionsSchema.parse({}));
  let index = 0;
  for (let pass = 0; pass < PASSES; pass++) {
    const start = cpuMilliseconds();
    for (const image of images) tracker.addFrame({ image, index, time: index / 30, keyframe: index++ % 6 === 0 });
    const cost = (cpuMilliseconds() - start) / images.length;
    yield `after ${index} frames: ${(liveMegabytes() - before).toFixed(0)} MB live, ${cost.toFixed(1)} CPU-ms per frame`;
    images.reverse();
  }
}
