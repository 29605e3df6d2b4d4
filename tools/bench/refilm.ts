// The ways in which people's videos differ from research ones, as ffmpeg filters with drawn parameters.
import type { Random } from '../../src/support/random.js';

/** The video that a filter is made for. */
export interface Clip {
  readonly width: number;
  readonly height: number;
  readonly frames: number;
  readonly rate: number;
}

export interface Refilming {
  /** A filter graph with one input and one output. Frames that are kept keep their times. */
  readonly filter: string;
  readonly keeps?: (frame: number) => boolean;
  /** x264's constant rate factor, where the encoding is the point. */
  readonly quality?: number;
}

/** At a `degree` of 1 a fault is about as strong as users report it. 0.5 is mild, and 2 or 3 is ruinous. */
type Kind = (clip: Clip, random: Random, degree: number) => Refilming;

const even = (length: number): number => 2 * Math.round(length / 2);
const short = (value: number): string => value.toFixed(4);
const pick = <T>(random: Random, choices: readonly T[]): T => choices[random.integer(choices.length)];

/** Shows the part of the picture that a scale, a roll and a shift in pixels select. Each is an expression of `in`, the frame. */
function windowed(size: string, roll = '0', right = '0', down = '0'): string {
  const corners = [0, 1, 2, 3].map((corner) => {
    const [x, y] = [`(${(corner & 1) - 0.5}*W)`, `(${(corner >> 1) - 0.5}*H)`];
    return `x${corner}='W/2+(${right})+(${size})*(${x}-(${roll})*${y})':y${corner}='H/2+(${down})+(${size})*(${y}+(${roll})*${x})'`;
  });
  return `perspective=${corners.join(':')}:eval=frame`;
}

/** Barrel distortion, and the share of the picture that it leaves filled. */
function barrel(random: Random, degree: number): { filter: string; filled: number } {
  const [k1, k2] = [random.between(0.2, 0.4), random.between(0.04, 0.15)].map((k) => Math.min(1, degree * k));
  let filled = 1;
  while (filled * (1 + k1 * filled ** 2 + k2 * filled ** 4) > 0.98) filled -= 0.005;
  return { filter: `lenscorrection=k1=${short(k1)}:k2=${short(k2)}:i=bilinear`, filled };
}

const everyNth =
  (least: number, most: number): Kind =>
  (_, random, degree) => {
    const stride = Math.max(2, Math.round(degree * random.between(least, most)));
    return { filter: `select='not(mod(n,${stride}))'`, keeps: (frame) => frame % stride === 0 };
  };

export const KINDS: Readonly<Record<string, Kind>> = {
  overlay({ height }, random, degree) {
    const texts = ['%{pts\\:hms} CAM 2', 'N 48.1372 E 11.5756', 'SITE WALK', '12 km/h F%{n}', 'HD 30 AWB'];
    const first = random.integer(texts.length);
    const lines = Array.from({ length: Math.ceil(degree * random.between(1, 3)) }, (_, line) => {
      const size = Math.round(Math.sqrt(degree) * height * random.between(0.045, 0.085));
      const inset = random.between(0.02, 0.15 * degree);
      const place = `x=(w-tw)*${short(random.uniform())}:y=(h-th)*${short((first + line) % 2 ? inset : 1 - inset)}`;
      const look = `fontcolor=${pick(random, ['white', 'orange', 'lime'])}:${pick(random, ['borderw=2', 'shadowx=2:shadowy=2', 'box=1:boxcolor=black@0.5'])}`;
      return `drawtext=text='${texts[(first + line) % texts.length]}':fontsize=${size}:${place}:${look}`;
    });
    return { filter: lines.join() };
  },
  'robot-body'({ width, height }, random, degree) {
    const across = even(width * random.between(0.55, 1));
    const up = even(height * Math.min(0.8, degree * random.between(0.18, 0.32)));
    const piece = `crop=${across}:${up}:(iw-ow)*${short(random.uniform())}:(ih-oh)*${short(random.between(0.3, 1))}`;
    const place = `(W-w)*${short(random.uniform())}:${pick(random, ['H-h', 'H-h', 'H-h', '0'])}`;
    return {
      filter: `split[moving][still];[still]trim=end_frame=1,${piece},hflip,vflip[part];[moving][part]overlay=${place}`,
    };
  },
  'lens-rim': (_, random, degree) => ({ filter: barrel(random, degree).filter }),
  'wide-lens'({ width, height }, random, degree) {
    const { filter, filled } = barrel(random, degree);
    return { filter: `${filter},crop=${even(filled * width)}:${even(filled * height)},scale=${width}:${height}` };
  },
  zoom({ frames, rate }, random, degree) {
    const gain = degree * random.between(0.25, 0.55);
    const [from, length] = [frames * random.between(0.2, 0.65), rate * random.between(1.5, 4)];
    const done = `clip((in-${short(from)})/${short(length)},0,1)`;
    return { filter: windowed(`1/(1+${short(gain)}*${pick(random, [done, `(1-${done})`])})`) };
  },
  cropped({ width, height }, random, degree) {
    const [across, up] = [
      width * (1 - random.between(0.1, 0.25)) ** degree,
      height * (1 - random.between(0.2, 0.4)) ** degree,
    ];
    const [left, top] = [random.uniform(), pick(random, [random.between(0, 0.2), random.between(0.8, 1)])];
    return { filter: `crop=${even(across)}:${even(up)}:(iw-ow)*${short(left)}:(ih-oh)*${short(top)}` };
  },
  dim({ frames }, random, degree) {
    const reach = Math.ceil(degree);
    const side = short(Math.min(1, degree * random.between(0.6, 1.2)));
    const weights = Array.from({ length: 2 * reach + 1 }, (_, at) => (at === reach ? '1' : side));
    // The blur is centred on each frame's time, or the truth would lag.
    const blur = `tmix=${weights.length}:weights='${weights.join(' ')}',trim=start_frame=${reach},setpts=PTS-STARTPTS`;
    const [light, noise] = [random.between(0.35, 0.6) ** degree, Math.sqrt(degree) * random.between(6, 10)];
    return {
      filter: `${blur},lutyuv=y='minval+(val-minval)*${short(light)}',noise=alls=${Math.round(noise)}:allf=t:all_seed=${random.integer(1e6)}`,
      keeps: (frame) => frame < frames - reach,
    };
  },
  tripod({ frames, rate }, random) {
    const [frame, length] = [random.integer(frames), Math.round(rate * random.between(3, 8))];
    return {
      filter: `trim=start_frame=${frame}:end_frame=${frame + 1},loop=${length - 1}:1,setpts=N/${rate}/TB,noise=alls=${2 + random.integer(6)}:allf=t`,
      keeps: (index) => index < length,
    };
  },
  timelapse: everyNth(11.5, 17.5),
  sparse: everyNth(4.5, 7.5),
  stutter({ frames }, random, degree) {
    const repeats = Math.max(2, Math.round(degree * random.between(2.5, 5.5)));
    return {
      filter: `shuffleframes='${new Array(repeats).fill(0).join(' ')}'`,
      keeps: (frame) => frame < frames - (frames % repeats),
    };
  },
  /** A stabiliser shows a window that wanders over the sensor, and with it the principal point. */
  stabilised({ width, rate }, random, degree) {
    const wander = (reach: number): string =>
      [random.between(0.2, 0.6), random.between(0.8, 2)]
        .map(
          (hertz) =>
            `${short(reach / 2)}*sin(${short((2 * Math.PI * hertz) / rate)}*in+${short(random.between(0, 6))})`,
        )
        .join('+');
    const reach = degree * random.between(0.01, 0.025);
    return {
      filter: windowed(short(0.97 - 4 * reach), wander(reach / 2), wander(reach * width), wander(reach * width)),
    };
  },
  letterbox({ width, height }, random, degree) {
    const [across, up] = pick(random, [
      [1, 0],
      [0, 1],
      [1, 1],
    ]).map((isBarred) => 1 + isBarred * degree * random.between(0.3, 1));
    return { filter: `pad=${even(across * width)}:${even(up * height)}:-1:-1` };
  },
  cut({ frames }, random, degree) {
    const length = Math.round(frames * Math.min(0.6, degree * random.between(0.15, 0.3)));
    const from = Math.round((frames - length) * random.between(0.3, 0.7));
    return {
      filter: `select='lt(n,${from})+gte(n,${from + length})'`,
      keeps: (frame) => frame < from || frame >= from + length,
    };
  },
  '4k'({ width, height }, random) {
    const lines = even(random.between(1440, 2160));
    return { filter: `scale=${even((lines * width) / height)}:${lines}:flags=bilinear` };
  },
  compressed: (_, random, degree) => ({ filter: 'null', quality: Math.min(51, 24 + degree * random.between(6, 10)) }),
};
