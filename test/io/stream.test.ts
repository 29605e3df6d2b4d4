import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { cameraArguments, parseDirectShowList } from '../../src/io/stream/cameras.js';
import { Load, paced } from '../../src/io/stream/pacing.js';
import { hideSecrets, parseSource } from '../../src/io/stream/source.js';
import { StreamFrames, type StreamOptions } from '../../src/io/stream/stream-frames.js';
import { packagedFfmpeg } from '../../src/io/video/ffmpeg.js';
import { cardVideo, numberOn, range, refusal, scratchFiles } from '../support/input-files.js';

const files = scratchFiles();
afterEach(() => {
  vi.unstubAllEnvs();
});

describe('a source', () => {
  test.each([
    ['-', 'pipe', 'pipe:0'],
    ['1', 'camera', '1'],
    ['camera', 'camera', '0'],
    ['camera:FaceTime HD Camera', 'camera', 'FaceTime HD Camera'],
    ['/dev/video2', 'camera', '/dev/video2'],
    ['RTSP://hall/main', 'network', 'rtsp://hall/main'],
  ])('%s is a %s', (text, kind, address) => {
    expect(parseSource(text)).toMatchObject({ kind, address });
  });

  test('that is a file is played as one', () => {
    expect(parseSource(files.file('0', '')).kind).toBe('file');
  });

  test.each([
    ['rtsp://admin:hunter2@hall:554/main', 'rtsp://hall:554/…'],
    ['rtsp://admin:p@ss@hunter2@hall', 'rtsp://hall'],
    ['rtsp://admin:12/hunter2#?@hall/', 'rtsp://***'],
    ['rtsp://admin:hun%74er2@hall/', 'rtsp://hall'],
    ['rtsp://hall/user=admin&password=hunter2&channel=1.sdp', 'rtsp://hall/…'],
    ['http://hall/video?pwd=a@hunter2', 'http://***'],
    ['srt://hall:9000?passphrase=hunter2', 'srt://hall:9000/…'],
    ['rtmp://hall/live/hunter2', 'rtmp://hall/…'],
  ])('%s is shown as %s, and its secret is taken out of messages', (address, name) => {
    const source = parseSource(address);
    expect(source.name).toBe(name);
    const said = hideSecrets(
      `Error opening ${address}. Redirected to 'http://other/hunter2'. No stream hunter2`,
      source,
    );
    expect(said).toMatch(/^Error opening .* Redirected to .* No stream/);
    expect(said).not.toContain('ter2');
  });

  test.each(['rtsp:/admin:hunter2@hall', 'admin:hunter2@hall/main', 'ftp://admin:hunter2@hall'])(
    '%s is refused without its password',
    async (text) => {
      expect(await refusal(() => parseSource(text))).not.toContain('hunter2');
    },
  );
});

describe('a webcam', () => {
  const mode = { size: { width: 1280, height: 720 } };
  test.each([
    ['linux', '1', '-f v4l2 -video_size 1280x720 -i /dev/video1'],
    ['darwin', '1', '-f avfoundation -video_size 1280x720 -framerate 30 -i 1:none'],
    ['win32', 'USB Cam', '-f dshow -video_size 1280x720 -i video=USB Cam'],
  ] as const)('is opened on %s', async (platform, device, expected) => {
    expect((await cameraArguments(device, mode, platform)).join(' ')).toBe(expected);
  });

  test("is found in either form of DirectShow's list", () => {
    const tagged = ['"Front (IR)" (video)', '  Alternative name "@device_pnp_1"', '"Microphone" (audio)'];
    const headed = ['DirectShow video devices', ' "Front (IR)"', 'DirectShow audio devices', ' "Microphone"'];
    for (const lines of [tagged, headed])
      expect(parseDirectShowList(lines.map((line) => `[dshow @ 0001] ${line}`))).toEqual(['Front (IR)']);
  });
});

describe('a network stream', () => {
  const packets = readFileSync(cardVideo(join(files.folder(), 'cards.ts'), 60, '-c:v libx264 -g 1 -pix_fmt yuv420p'));
  /** From one share of the stream to another, in whole packets. */
  const part = (from: number, to: number) =>
    packets.subarray(...[from, to].map((share) => 188 * Math.floor((share * packets.length) / 188)));
  const refuse = (response: ServerResponse) => response.writeHead(403).end();

  /** Each connection gets the next of the replies, and those after them the last. */
  async function receive(replies: ((response: ServerResponse) => void)[], options: Partial<StreamOptions> = {}) {
    let connections = 0;
    const server = createServer((_, response) => replies[Math.min(connections++, replies.length - 1)](response));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const address = `http://admin:hunter2@127.0.0.1:${(server.address() as AddressInfo).port}/live?key=hunter2`;
    const [frames, troubles] = [[], []] as [{ time: number; number: number; width: number }[], { state: string }[]];
    const onTrouble = (trouble) => troubles.push(trouble);
    try {
      for await (const { time, image } of new StreamFrames(parseSource(address), {
        maxPixels: 1e6,
        retry: 0,
        onTrouble,
        ...options,
      }))
        frames.push({ time, number: numberOn(image), width: image.width });
    } finally {
      server.closeAllConnections();
      server.close();
    }
    expect(JSON.stringify(troubles)).not.toContain('hunter2');
    expect(frames.every(({ time }, at) => at === 0 || time > frames[at - 1].time)).toBe(true);
    return { frames, numbers: frames.map(({ number }) => number), states: troubles.map(({ state }) => state) };
  }

  test.each([['this ffmpeg', ''], ...(packagedFfmpeg() ? [['the packaged ffmpeg', packagedFfmpeg()]] : [])])(
    'gives each frame its time, and no more pixels than asked, with %s',
    async (_, program) => {
      if (program) vi.stubEnv('GAPSLAM_FFMPEG', program);
      const { frames, numbers } = await receive([(response) => response.end(packets)], { maxPixels: 32 * 24 });
      expect(numbers).toEqual(range(60));
      expect(frames[45]).toMatchObject({ time: expect.closeTo(1.5, 4), width: 32 });
    },
  );

  test('of Motion JPEG is timed by its arrival', async () => {
    const jpegs = readFileSync(cardVideo(join(files.folder(), 'cards.mjpg'), 40, '-f mpjpeg -boundary_tag frame'));
    const last = jpegs.lastIndexOf('--frame', -20);

    const reply = (response) => {
      response
        .writeHead(200, { 'Content-Type': 'multipart/x-mixed-replace; boundary=frame' })
        .write(jpegs.subarray(0, last));
      sendLast = () => response.end(jpegs.subarray(last));
    };
    let sendLast = () => {};
    const { frames, numbers } = await receive([reply], { onOpen: () => setTimeout(sendLast, 2000) });
    expect(numbers).toEqual(range(40));
    expect(frames[39].time).toBeGreaterThan(1.9);
  });

  test('that breaks is opened again, until it stays away', async () => {
    const replies = [(response) => response.end(part(0, 0.4)), refuse, (response) => response.end(part(0.6, 1))];
    const ending = new AbortController();
    const stop = (response) => refuse(response) && ending.abort();
    const { numbers, states } = await receive([...replies, stop], { retry: 600, signal: ending.signal });
    expect(states).toEqual(['broken', 'resumed', 'broken']);
    expect([numbers[0], numbers.at(-1)]).toEqual([0, 59]);
    expect((await receive([replies[0], refuse])).states).toEqual(['broken', 'abandoned']);
  });

  test('that stalls is opened again, and a recording that starts anew is not taken twice', async () => {
    const replies = [(response) => response.write(part(0, 0.3)), (response) => response.end(packets)];
    const { numbers, states } = await receive(replies, { retry: 600, stall: 1.5 });
    expect(states.slice(0, 2)).toEqual(['stalled', 'resumed']);
    expect(numbers).toEqual(range(60));
  });

  test('that never opens is refused with its cause, and its password is in no message or file', async () => {
    const reports = files.folder();
    vi.stubEnv('FFREPORT', `file=${join(reports, 'report.log').replace(/[\\:]/g, '\\$&')}`);
    const message = await refusal(receive([refuse]));
    expect(message).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/…: gave no frame \(.*403/);
    expect(message + readdirSync(reports).map((name) => readFileSync(join(reports, name)))).not.toContain('hunter2');
  });
});

describe('the pace', () => {
  test('holds back frames that come early, beyond the head start', async () => {
    async function* frames() {
      yield* [0, 5, 5.2].map((time) => ({ time }));
    }
    const start = performance.now();
    const waits: number[] = [];
    for await (const _ of paced(frames(), () => ({ speed: 2, headStart: 5 }))) waits.push(performance.now() - start);
    expect(waits[2]).toBeGreaterThan(95);
  });

  /** Frames at 30 a second, of which one that is kept takes `cost` milliseconds and one that is dropped takes 2. */
  function simulate(cost: (frame: number) => number, interval = 1000 / 30) {
    const usage = { active: 0, idle: 0 };
    const load = new Load(() => ({ ...usage }));
    return range(900).map((frame) => {
      usage.idle += Math.max(0, frame * interval - usage.active - usage.idle);
      const isDropped = load.isOver(frame / 30);
      usage.active += isDropped ? 2 : cost(frame);
      return { isDropped, lag: usage.active + usage.idle - frame * interval };
    });
  }

  test('drops just enough frames to keep the lag from growing', () => {
    const frames = simulate(() => 80);
    expect(Math.max(...frames.map(({ lag }) => lag))).toBeLessThan(400);
    expect(frames.filter(({ isDropped }) => !isDropped).length).toBeGreaterThan(0.3 * 900);
  });

  test('drops none for a hiccup, or for work that a slow source leaves time for', () => {
    expect(simulate((frame) => (frame % 100 ? 10 : 200)).some(({ isDropped }) => isDropped)).toBe(false);
    expect(simulate(() => 40, 200).some(({ isDropped }) => isDropped)).toBe(false);
  });
});
