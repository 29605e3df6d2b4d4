import { CanvasTexture, RepeatWrapping, SRGBColorSpace } from 'three';
import { Random } from '../../src/support/random.js';

type Painter = (context: CanvasRenderingContext2D, random: Random) => void;

const SIDE = 1024;

function paint(seed: number, painter: Painter): CanvasTexture {
  const canvas = Object.assign(document.createElement('canvas'), { width: SIDE, height: SIDE });
  const context = canvas.getContext('2d', { willReadFrequently: true });
  if (!context) throw new Error('the browser gives no 2D canvas');
  painter(context, new Random(seed));
  const texture = new CanvasTexture(canvas);
  return Object.assign(texture, {
    colorSpace: SRGBColorSpace,
    wrapS: RepeatWrapping,
    wrapT: RepeatWrapping,
    anisotropy: 2,
  });
}

function rectangle(context: CanvasRenderingContext2D, colour: string, ...[x, y, width, height]: number[]): void {
  context.fillStyle = colour;
  context.fillRect(x, y, width, height);
}

function ellipse(context: CanvasRenderingContext2D, colour: string, ...[x, y, a, b, turn = 0]: number[]): void {
  context.fillStyle = colour;
  context.beginPath();
  context.ellipse(x, y, a, b, turn, 0, 2 * Math.PI);
  context.fill();
}

const anywhere = (random: Random): [number, number] => [random.between(0, SIDE), random.between(0, SIDE)];

/** Boards of random length and shade, with grain and knots, which give a feature tracker its corners. */
export const boards = (seed: number, rows: number, [hue, saturation, lightness]: readonly number[]): CanvasTexture =>
  paint(seed, (context, random) => {
    const height = SIDE / rows;
    const wood = (shade: number, alpha = 1): string =>
      `hsl(${hue + random.between(-2, 2)} ${saturation}% ${lightness + shade}% / ${alpha})`;
    for (let top = 0; top < SIDE - 1; top += height) {
      for (let left = -random.between(0, 200); left < SIDE; left += height * random.between(2.5, 6)) {
        context.save();
        context.beginPath();
        context.rect(left, top, SIDE, height);
        context.clip();
        rectangle(context, wood(random.between(-8, 8)), left, top, SIDE + 200, height);
        for (let line = 0; line < 110; line++) {
          const [x, y] = [left + random.between(0, 6 * height), top + random.between(0, height)];
          const size = [random.between(8, 110), random.between(0.4, 1.5), 0.02 * random.normal()];
          ellipse(context, wood(random.between(-22, 10), 0.3), x, y, ...size);
        }
        const knot = [left + random.between(20, 5 * height), top + random.between(0.2, 0.8) * height];
        for (let ring = 7; ring > 0; ring--)
          ellipse(context, wood(-24, 0.9 / (ring + 1)), ...knot, ring ** 1.7 + 2, ring + 1);
        rectangle(context, wood(-26, 0.8), left, top, 2, height);
        rectangle(context, wood(-26, 0.8), left, top, SIDE + 200, 2);
        context.restore();
      }
    }
  });

/** A flat-woven rug whose motifs don't repeat, so that no two corners look alike. */
export const rug = (): CanvasTexture =>
  paint(3, (context, random) => {
    const dyes = ['#2f4858', '#486b7a', '#c9bfa8', '#9c4a36', '#c28f4c', '#7f9494'];
    const dye = (): string => dyes[random.integer(dyes.length)];
    rectangle(context, '#33495a', 0, 0, SIDE, SIDE);
    for (let y = 40; y < SIDE - 32; y += 59) {
      rectangle(context, dye(), 16, y - 1, SIDE - 32, 2);
      for (let x = 40; x < SIDE - 60; x += random.between(38, 60)) {
        for (let radius = random.between(18, 25); radius > 3; radius -= random.between(5, 10)) {
          context.setTransform(0.6, 0.75, -0.6, 0.75, x + 10, y + 29);
          rectangle(context, dye(), -radius * 0.7, -radius * 0.7, radius * 1.4, radius * 1.4);
          context.resetTransform();
        }
      }
    }
    for (let knot = 0; knot < 40_000; knot++)
      rectangle(context, knot % 2 ? '#0002' : '#fff1', ...anywhere(random), 3, 1);
  });

export const bricks = (): CanvasTexture =>
  paint(4, (context, random) => {
    rectangle(context, '#b5ada1', 0, 0, SIDE, SIDE);
    for (let row = 0; row < 32; row++) {
      for (let left = row % 2 ? -51.2 : 0; left < SIDE; left += 102.4) {
        const colour = `hsl(${random.between(12, 26)} ${random.between(22, 38)}% ${random.between(38, 60)}%)`;
        rectangle(context, colour, left + 2, 32 * row + 2, 98, 28);
      }
    }
    for (let pit = 0; pit < 9000; pit++) rectangle(context, pit % 2 ? '#0002' : '#fff2', ...anywhere(random), 4, 3);
  });

/** `stops` run from the top of the texture down; `marks` of the given size are strewn over them. */
export const skin = (stops: readonly string[], mark: string, count: number, [a, b]: readonly number[]): CanvasTexture =>
  paint(count, (context, random) => {
    const gradient = context.createLinearGradient(0, 0, 0, SIDE);
    for (const [index, stop] of stops.entries()) gradient.addColorStop(index / (stops.length - 1), stop);
    context.fillStyle = gradient;
    context.fillRect(0, 0, SIDE, SIDE);
    for (let index = 0; index < count; index++) {
      const size = random.between(0.4, 1.4);
      ellipse(context, mark, ...anywhere(random), a * size, b * size);
    }
  });

export const label = (paper: string, ink: string, title: string): CanvasTexture =>
  paint(0, (context) => {
    rectangle(context, paper, 0, 0, SIDE, SIDE);
    rectangle(context, ink, 0, 50, SIDE, 30);
    rectangle(context, ink, 0, SIDE - 130, SIDE, 80);
    context.scale(1, 2.4);
    context.textAlign = 'center';
    for (const x of [SIDE / 6, SIDE / 2, (5 * SIDE) / 6]) {
      ellipse(context, '#b8923f', x, 115, 42, 48);
      context.fillStyle = ink;
      context.font = 'bold 62px serif';
      context.fillText(title, x, 240);
      for (const line of [0, 1, 2])
        rectangle(context, '#5558', x - 100 + 22 * line, 275 + 24 * line, 200 - 44 * line, 7);
    }
  });

/** Black, fading out from the middle: the darkness where an object meets what it stands on. */
export const contactShadow = (): CanvasTexture =>
  paint(0, (context) => {
    const gradient = context.createRadialGradient(SIDE / 2, SIDE / 2, 0, SIDE / 2, SIDE / 2, SIDE / 2);
    for (let step = 0; step <= 10; step++)
      gradient.addColorStop(step / 10, `rgb(0 0 0 / ${0.85 * (1 - (step / 10) ** 2) ** 3})`);
    context.fillStyle = gradient;
    context.fillRect(0, 0, SIDE, SIDE);
  });
