import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import { decompress } from '../../src/io/captures/ros/decompress.js';
import { decodeRawImage } from '../../src/io/captures/ros/raw-image.js';
import { integers, mcapBag, ros1Bag, ros1Record, sqliteBag } from '../../tools/captures/containers.js';
import {
  asRecorded,
  BASE_FROM_CAMERA,
  cameraMessages,
  cameraPoseMessages,
  OPTICAL,
  robotMessages,
} from '../../tools/captures/formats.js';
import { header, infoFields, type Message, message, poseFields } from '../../tools/captures/ros-messages.js';
import { CARD, card, cardVideo, numberOn, pixelAt, range, refusal, scratchFiles } from '../support/input-files.js';
import { camera, expectShots, imagesOf, inputsOf, posesAt, START, shots } from './capture-scene.js';

const { file, folder } = scratchFiles();
const images = cameraMessages(shots);
const plain = asRecorded(images, cameraPoseMessages(shots));
const bagOf = (...topics: Message[][]) => file('drive.bag', ros1Bag(asRecorded(...topics)));
const UPRIGHT = { scale: { source: 'factor', metresPerUnit: 1 }, up: { source: 'given', direction: [0, 0, 1] } };

describe.each([
  ['ROS 1', 'bag', async (messages: Message[]) => ros1Bag(messages)],
  ['MCAP', 'mcap', (messages: Message[]) => mcapBag(messages, undefined, 2000)],
  ['MCAP with zstd', 'mcap', (messages: Message[]) => mcapBag(messages, 'zstd', 1000)],
  ['SQLite', 'db3', (messages: Message[]) => sqliteBag(messages, undefined, 512)],
  ['SQLite with zstd', 'db3', (messages: Message[]) => sqliteBag(messages, 'zstd', 512)],
])('%s', (_, extension, write) => {
  test('gives frames, calibration and poses by their stamps, across its files, and is left as it was', async () => {
    const files = {
      [`drive_2.${extension}`]: await write(plain.slice(0, 17)),
      [`drive_10.${extension}`]: await write(plain.slice(17)),
    };
    const input = folder(files);
    const inputs = await inputsOf({ input });
    await expectShots(inputs);
    expect(inputs).toMatchObject({
      camera,
      warnings: [],
      trajectoryFile: input,
      metric: { scale: undefined, up: undefined },
    });
    expect(inputs.frames.times).toEqual(shots.map(({ time }) => expect.closeTo(time, 5)));
    expect(inputs.notices).toEqual([
      expect.stringMatching(/12 frames of 64×48 from \/camera\/image_raw\/compressed.* 12 poses from \/slam\/pose\.$/),
    ]);
    expect(readdirSync(input).sort()).toEqual(Object.keys(files).sort());
  });

  test('that is cut short gives what it has, with a warning', async () => {
    const whole = await write(plain);
    const inputs = await inputsOf({ input: file(`drive.${extension}`, whole.subarray(0, 0.6 * whole.length)) });
    const count = inputs.odometry.poses.length;
    expect(count).toBeGreaterThan(3);
    expect(count).toBeLessThan(12);
    await expectShots(inputs, range(count));
    expect(inputs.warnings).toEqual([expect.stringMatching(/is cut short/)]);
  });
});

describe('poses', () => {
  test.each([
    ['/odom', 0.013],
    ['/tf', 0.013],
    ['/odom', 0.19],
  ] as const)(
    "of a robot's body on %s, each %f s, become the camera's at its frames, in metres",
    async (topic, period) => {
      const poses = posesAt(range(Math.ceil(2.5 / period), START - 0.05, period));
      const inputs = await inputsOf({ input: bagOf(images, robotMessages(poses, topic)) });
      await expectShots(inputs, range(12), 1e-3);
      expect(inputs).toMatchObject({ metric: UPRIGHT, warnings: [] });
    },
  );

  test('are not made up across a loss of tracking', async () => {
    const poses = posesAt(range(250, START - 0.005, 0.01)).filter(
      ({ time }) => time < START + 0.7 || time > START + 1.3,
    );
    await expectShots(
      await inputsOf({ input: bagOf(images, cameraPoseMessages(poses)) }),
      [0, 1, 2, 3, 7, 8, 9, 10, 11],
      1e-3,
    );
  });

  test('on another clock are aligned by their arrival, or by a flag', async () => {
    const booted = cameraPoseMessages(shots).map((each, at) => ({
      ...each,
      fields: { ...each.fields, header: header(50 + at / 5, 'world') },
    }));
    const input = bagOf(images, booted);
    const inputs = await inputsOf({ input });
    await expectShots(inputs);
    expect(inputs.warnings).toEqual([expect.stringMatching(/another clock/)]);
    await expectShots(await inputsOf({ input, timeOffset: START - 50 }));
  });

  test('come from the last message of a path', async () => {
    const path = (count: number, poses: readonly se3.TimedPose[]) =>
      message('/path', 'nav_msgs/Path', START + count, 'map', {
        poses: poses.map(({ time, worldFromCamera }) => ({
          header: header(time, ''),
          pose: poseFields(worldFromCamera),
        })),
      });
    const drifted = shots.map(({ time }) => ({ time, worldFromCamera: shots[0].worldFromCamera }));
    await expectShots(await inputsOf({ input: bagOf(images, [path(1, drifted), path(9, shots)]) }));
  });

  test("that name no frame are a robot's if it has one, unless a flag says otherwise", async () => {
    const [mount] = robotMessages(shots, '/odom');
    const ofBody = shots.map((shot) => ({
      ...shot,
      worldFromCamera: se3.compose(shot.worldFromCamera, se3.inverse(BASE_FROM_CAMERA)),
    }));
    await expectShots(await inputsOf({ input: bagOf(images, [mount], cameraPoseMessages(ofBody)) }));
    const input = bagOf(images, [mount], cameraPoseMessages(shots));
    await expectShots(await inputsOf({ input, poseFrame: OPTICAL }));
    expect(await refusal(inputsOf({ input, poseFrame: 'lidar' }))).toMatch(/no transform leads from lidar/);
    expect((await inputsOf({ input: bagOf(images, robotMessages(shots, '/odom').slice(1)) })).warnings).toEqual([
      expect.stringMatching(/taken as the camera's own/),
    ]);
  });

  test('that call themselves ground truth must be asked for', async () => {
    const input = bagOf(images, cameraPoseMessages(shots, '/ground_truth/pose'));
    expect((await inputsOf({ input })).odometry).toBeUndefined();
    await expectShots(await inputsOf({ input, poseTopic: 'ground_truth/pose' }));
  });

  test('serve a video that was taken from the bag', async () => {
    const input = join(folder(), 'cards.mp4');
    cardVideo(input, 12);
    const inputs = await inputsOf({ input, fps: 5, trajectory: bagOf(plain) });
    await expectShots(inputs);
    expect(inputs).toMatchObject({ camera, warnings: [expect.stringMatching(/taken to start together/)] });
  });
});

test('several topics are listed, with the flag that chooses', async () => {
  const input = bagOf(
    plain,
    cameraMessages(
      shots.slice(6).map((shot) => ({ ...shot, camera: { ...camera, fx: 70 } })),
      '/rear',
    ),
    cameraPoseMessages(shots, '/vio'),
  );
  expect(await refusal(inputsOf({ input }))).toMatch(
    /\/camera\/image_raw\/compressed, \/rear\/image_raw\/compressed.*--image-topic/,
  );
  const imageTopic = '/rear/image_raw/compressed';
  expect(await refusal(inputsOf({ input, imageTopic }))).toMatch(/\/slam\/pose, \/vio.*--pose-topic/);
  expect(await refusal(inputsOf({ input, imageTopic: '/rare' }))).toMatch(/no images on "\/rare".*\/rear/);
  const inputs = await inputsOf({ input, imageTopic, poseTopic: '/vio' });
  await expectShots(inputs, range(6, 6));
  expect(inputs.camera.fx).toBe(70);
  expect(await refusal(inputsOf({ input: bagOf(cameraPoseMessages(shots)) }))).toMatch(
    /no colour or grey images.*\/slam\/pose/,
  );
});

describe('raw images', () => {
  const raw = (topic: string, encoding: string, step: number, data: (frame: number) => Uint8Array) =>
    shots.map(({ time, frame }) =>
      message(topic, 'sensor_msgs/Image', time, OPTICAL, {
        ...CARD,
        encoding,
        is_bigendian: 0,
        step,
        data: data(frame),
      }),
    );
  const info = (fields: object) => [
    message('/camera/camera_info', 'sensor_msgs/CameraInfo', START, OPTICAL, {
      ...infoFields({ ...camera, distortion: [0.1] }),
      ...fields,
    }),
  ];

  test('are chosen over depth, and come in grey at any size', async () => {
    const depth = raw('/camera/aligned', '16UC1', 128, () => new Uint8Array(128 * 48));
    const inputs = await inputsOf({
      input: bagOf(raw('/camera/image_raw', 'rgb8', 192, card), depth, info({}), cameraPoseMessages(shots)),
    });
    await expectShots(inputs);
    expect(inputs.camera.distortion).toEqual([0.1]);
    const [small] = await imagesOf(inputs.frames, { indices: [5], channels: 1, size: { width: 32, height: 24 } });
    expect([small.data.length, numberOn(small)]).toEqual([32 * 24, 5]);
  });

  test('that are rectified and binned have the projection for their calibration, and 12 bits fill the range', async () => {
    const twelveBits = () => new Uint8Array(new Uint16Array(64 * 48).fill(4000).buffer);
    const sensor = {
      width: 128,
      height: 96,
      binning_x: 2,
      binning_y: 2,
      P: [100, 0, 63.5, 0, 0, 100, 47.5, 0, 0, 0, 1, 0],
    };
    const inputs = await inputsOf({ input: bagOf(raw('/camera/image_rect', 'mono16', 128, twelveBits), info(sensor)) });
    expect(inputs.camera).toMatchObject({ ...CARD, fx: 50, cx: 31.5, distortion: [] });
    expect(pixelAt((await imagesOf(inputs.frames, { indices: [0] }))[0], 0.5, 0.5)).toEqual([250, 250, 250]);
  });

  // Two rows of two pixels of red 200, green 100, blue 50, which is Y 123, U 91, V 175. Rows end in a byte of padding.
  const [R, G, B, Y, U, V] = [200, 100, 50, 123, 91, 175];
  const twice = (row: number[]) => [row, row];
  test.each(
    Object.entries({
      bgr8: twice([B, G, R, B, G, R]),
      rgba8: twice([R, G, B, 9, R, G, B, 9]),
      '8UC4': twice([B, G, R, 9, B, G, R, 9]),
      rgb16: twice([0, R, 0, G, 0, B, 0, R, 0, G, 0, B]),
      bayer_rggb8: [
        [R, G],
        [G, B],
      ],
      bayer_gbrg8: [
        [G, B],
        [R, G],
      ],
      bayer_grbg16: [
        [0, G, 0, R],
        [0, B, 0, G],
      ],
      yuv422: twice([U, Y, V, Y]),
      yuv422_yuy2: twice([Y, U, Y, V]),
      nv12: [...twice([Y, Y]), [U, V]],
      nv21: [...twice([Y, Y]), [V, U]],
    }),
  )('in %s have their colour', (encoding, rows) => {
    const image = {
      width: 2,
      height: 2,
      encoding,
      is_bigendian: 0,
      step: rows[0].length + 1,
      data: Uint8Array.from(rows.flatMap((row) => [...row, 0])),
    };
    const { data } = decodeRawImage(image as never, 16, 'bag');
    expect(Math.max(...range(12).map((at) => Math.abs(data[at] - [R, G, B][at % 3])))).toBeLessThanOrEqual(2);
    expect(decodeRawImage({ ...image, data: image.data.subarray(1) } as never, 16, 'bag')).toBeUndefined();
  });
});

describe('a chunk', () => {
  // "gapslam " four times, packed by Python's bz2 and by ROS's roslz4.
  const PACKED = {
    bz2: '425a683931415926535997ec4e7400000791804000208648002000310c0055269ea7a90843a53c29f17724538509097ec4e740',
    lz4: '04224d18646085120000008f676170736c616d2008000050736c616d2000000000803611ee',
  };

  test.each(Object.entries(PACKED))(
    'in %s is unpacked, also after a damaged one, and never past its stated size',
    async (name, hex) => {
      const listeners = process.listenerCount('uncaughtException');
      const data = Buffer.from(hex, 'hex');
      await expect(decompress(name, data, 8, 'bag')).rejects.toThrow();
      await expect(decompress(name, data.subarray(0, 20), 32, 'bag')).rejects.toThrow();
      expect(Buffer.from(await decompress(name, data, 32, 'bag')).toString()).toBe('gapslam '.repeat(4));
      expect(process.listenerCount('uncaughtException')).toBe(listeners);
    },
  );

  const withChunk = (size: number) => {
    const chunk = ros1Record(5, { compression: 'lz4', size: integers(4, size) }, Buffer.from('no lz4'));
    const whole = ros1Bag(plain);
    return file('drive.bag', Buffer.concat([whole.subarray(0, 13), chunk, whole.subarray(13)]));
  };

  test('that is damaged costs only its own messages, and one past the limit is refused', async () => {
    const inputs = await inputsOf({ input: withChunk(100) });
    await expectShots(inputs);
    expect(inputs.warnings).toEqual([expect.stringMatching(/is damaged/)]);
    expect(await refusal(inputsOf({ input: withChunk(2 ** 32 - 1) }))).toMatch(/more than the limit of 256 MiB/);
  });
});
