import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import type { FrameSource } from '../../src/io/frames/frames.js';
import { withColour } from '../../src/io/frames/with-colour.js';
import { Blocks } from '../../src/io/video/blocks.js';
import { configSchema } from '../../src/pipeline/config/config.js';
import { DetectionStage } from '../../src/pipeline/detect/detection-stage.js';
import { enlarged } from '../../src/pipeline/detect/enlarged.js';
import { Novelty } from '../../src/pipeline/survey/novelty.js';
import { Lookout } from '../../src/pipeline/survey/spotter.js';
import { watch } from '../../src/pipeline/survey/watch.js';
import { decodeMask, encodeMask } from '../../src/scene/mask.js';
import { camera, furnishedRoom, poseAt, RATE, stroll } from '../odometry/scenes.js';
import { range, scratchFiles } from '../support/input-files.js';

const room = furnishedRoom();
const scratch = scratchFiles();
const [ahead, aside] = [0, 1].map((yaw) => room.render(poseAt([0, 0, 0], yaw)));

/** A source that notes its requests. It heeds `colour` only if told to. */
function source(render, count: number, { heedsColour = true, size = camera, lost = [] } = {}) {
  const requests = [];
  const times = range(count).map((frame) => frame / RATE);
  async function* frames(request) {
    requests.push(request);
    for (const index of request.indices.filter((frame) => request.channels === 1 || !lost.includes(frame))) {
      const image = render(times[index], request.size);
      const colour = heedsColour && request.colour?.indices.includes(index) ? image : undefined;
      yield { index, time: times[index], image, colour };
    }
  }
  const { width, height } = size;
  return { requests, frames: { path: 'clip.mp4', width, height, times, frames } as FrameSource };
}

test('a picture is new if it is unlike all recent ones whatever the exposure, or if its turn has come', () => {
  const darker = { ...ahead, data: ahead.data.map((grey) => grey / 2 + 20) };
  const chosen = (novelty: Novelty) =>
    [ahead, darker, aside, ahead, aside, aside, aside]
      .map((image, at) => Number(novelty.isNew(image, at / 5)))
      .join('');
  expect([new Novelty(), new Novelty(0), new Novelty(0.2, 10)].map(chosen)).toEqual(['1010010', '1111111', '1111111']);
});

test.each([
  ['a chair', 'chair', 200, [0, 3, 6]],
  ['a distant person', 'person', 20, [0, 3, 6]],
  ['a car', 'car', 20, range(7)],
  ['a person nearby', 'person', 200, range(7)],
])('with %s in a still view, the detector looks as often as the tracker needs', async (_, label, width, wanted) => {
  const looked = [];
  const look = async (frame: number) => {
    looked.push(frame);
    return [{ label, score: 0.9, box: [0, 0, width, 60] }];
  };
  const lookout = new Lookout(source(() => ahead, 1000).frames, { pictureSize: camera, look }, 0.2);
  for (const index of range(7)) lookout.show({ index, time: index / 5, image: ahead, colour: ahead });
  const seen = await Promise.all(range(7).map((frame) => lookout.at(frame)));
  expect(looked.sort()).toEqual(wanted);
  expect(range(7).filter((frame) => seen[frame])).toEqual(wanted);
});

test('tracking, detection and the pictures for the report take one reading of the video', async () => {
  const { frames, requests } = source((time) => room.render(stroll(time)), 2 * RATE);
  const detect = async () => [{ label: 'cup', score: 1, box: [1, 2, 3, 4] }];
  const plan = { key: 'k', concurrency: 2, open: async () => ({ detect, close: async () => {} }) };
  const spotter = new DetectionStage(frames, plan, scratch.folder(), {});
  const keyframes = range(10, 0, 3);
  const options = { spotter, camera, config: configSchema.parse({}) };
  const { tracked, detections } = await watch(frames, keyframes, keyframes, options, false);
  const shown = [];
  for await (const { frame } of spotter.observe(keyframes, true)) shown.push(frame);
  expect([tracked.scenes.length, [...detections.keys()], shown, requests.length]).toEqual([1, keyframes, keyframes, 1]);
});

test('a picture that was not kept is decoded again, to the same bytes, and large frames are detected smaller', async () => {
  const render = (time: number, size) => ({
    ...{ ...size, channels: 1 },
    data: new Uint8Array(size.width * size.height).map((_, at) => at * (1 + time)),
  });
  const { frames } = source(render, 3, { size: { width: 2560, height: 1440 } });
  const detect = async ({ width, height }) => [{ label: 'cup', score: 1, box: [10, 20, width, height] }];
  const plan = { key: 'k', concurrency: 1, longestSide: 1280, open: async () => ({ detect }) };
  const observed = async (kept: number[]) => {
    const stage = new DetectionStage(frames, plan, scratch.folder(), {});
    for (const frame of kept) await stage.look(frame, render(frames.times[frame], stage.pictureSize));
    const all = [];
    for await (const { frame, image } of stage.observe([0, 1, 2], true))
      all.push([frame, image.width, Buffer.from(image.data).toString('base64'), stage.foundIn(frame)[0].box]);
    return all;
  };
  const decoded = await observed([]);
  expect(decoded[2]).toEqual([2, 720, expect.any(String), [20, 40, 2560, 1440]]);
  expect(await observed([0, 2])).toEqual(decoded);
});

test('a mask is enlarged pixel for pixel', () => {
  const inside = (x: number, y: number) => x === 3 || x === 4 || (x + y) % 3 === 0;
  const mask = encodeMask(8, 6, [0, 0, 8, 6], inside);
  const large = enlarged({ label: 'cup', score: 1, box: [0, 0, 8, 6], mask }, mask, { width: 24, height: 18 }).mask;
  const wanted = encodeMask(24, 18, [0, 0, 24, 18], (x, y) => inside(Math.floor(x / 3), Math.floor(y / 3)));
  expect(large).toEqual(wanted);
  expect(decodeMask(large).includes(0)).toBe(true);
});

test('a source that gives one picture at a time is read twice, and a lost colour picture shifts no other', async () => {
  const { frames } = source((time) => ({ shows: Math.round(time * RATE) }), 6, { heedsColour: false, lost: [2] });
  const seen = [];
  for await (const { colour } of withColour(frames, { indices: range(6), channels: 1, colour: { indices: [1, 2, 4] } }))
    seen.push(colour?.shows);
  expect(seen).toEqual([undefined, 1, undefined, undefined, 4, undefined]);
});

test('waiting for one pipe never leaves the writer stuck on the other', async () => {
  const [first, second] = [new PassThrough({ highWaterMark: 4 }), new PassThrough()];
  const [greys, colours] = [new Blocks(first, 1000), new Blocks(second, 2)];
  const writing = (async () => {
    for (const grey of range(5)) await new Promise((written) => first.write(Buffer.alloc(1000, grey), written));
    second.end(Buffer.from([8, 9]));
    first.end();
  })();
  expect([(await greys.next())[999], [...(await greys.nextOf(colours))]]).toEqual([0, [8, 9]]);
  await writing;
  for (const grey of [1, 2, 3, 4, undefined]) expect((await greys.next())?.[0]).toBe(grey);
});
