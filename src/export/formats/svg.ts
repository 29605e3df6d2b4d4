import { boxCorners } from '../../geometry/box.js';
import { covarianceEllipsoid, type Ellipsoid } from '../../geometry/ellipsoid.js';
import * as so3 from '../../geometry/so3.js';
import type { Vec2, Vec3 } from '../../geometry/vector.js';
import type { MapObject } from '../../objects/results.js';
import { roundStep } from '../../support/round-step.js';
import { quantile } from '../../support/statistics.js';
import { thin } from '../../support/thin.js';
import { boxOutline } from '../boxes.js';
import { presentObjects } from '../changes.js';
import { LabelSpace } from '../drawing/label-space.js';
import { colourBytes, objectColour } from '../drawing/palette.js';
import { projectEllipsoid } from '../drawing/shapes.js';
import { planRotation } from '../level.js';
import { escapeMarkup } from '../markup.js';
import { BELIEF_SIGMAS, type ExportSubject, positionsOf } from '../subject.js';

/** In pixels. The map is fitted into `side`², and the page is trimmed to it. */
const PAGE = { side: 720, margin: 50, footer: 34, leastWidth: 560 };
const INK = { refined: '#1d6fd6', input: '#9aa2b1', points: '#b4bac6', text: '#1c2330' };
const FONT_SIZE = 12;
const DRAWN = { poses: 5000, samples: 6000, points: 10_000 };

interface Page {
  readonly width: number;
  readonly height: number;
  readonly pixelsPerUnit: number;
  readonly toPixel: (point: Vec3) => Vec2;
}

const short = (value: number): number => Number(value.toFixed(2));

/** The palette is made for a dark screen; on paper it needs to be darker. */
const printColour = (index: number): string =>
  `rgb(${colourBytes(objectColour(index)).map((byte) => Math.round(255 * (byte / 255) ** 1.6 * 0.74))})`;

function layOut({ map, trajectory, inputTrajectory = [], up }: ExportSubject): Page {
  const level = planRotation(map, up);
  const onlyClouds = map.objects.every(({ gaussian }) => !gaussian);
  const points = [
    ...positionsOf([...trajectory, ...inputTrajectory]),
    ...map.objects.flatMap(({ position, samples = [] }) => [position, ...thin(samples, onlyClouds ? 100 : 0)]),
    ...map.objects.flatMap(({ box }) => (box ? boxCorners(box) : [])),
  ];
  const levelled = points.map((point) => so3.apply(level, point));
  const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
    [0, 1].map((end) =>
      quantile(
        levelled.map((point) => point[axis]),
        end,
      ),
    ),
  );
  const pixelsPerUnit = PAGE.side / (Math.max(right - left, top - bottom) || 1);
  const width = Math.ceil(Math.max(PAGE.leastWidth, (right - left) * pixelsPerUnit + 2 * PAGE.margin));
  const toPixel = (point: Vec3): Vec2 => {
    const [x, y] = so3.apply(level, point);
    return [width / 2 + (x - (left + right) / 2) * pixelsPerUnit, PAGE.margin + (top - y) * pixelsPerUnit];
  };
  return {
    width,
    height: Math.ceil((top - bottom) * pixelsPerUnit + 2 * PAGE.margin + PAGE.footer),
    pixelsPerUnit,
    toPixel,
  };
}

const pathStyle = (name: 'refined' | 'input'): string =>
  `fill="none" stroke="${INK[name]}" stroke-linejoin="round" ${name === 'input' ? 'stroke-width="1.2" stroke-dasharray="5 3"' : 'stroke-width="1.8"'}`;

function drawPath({ toPixel }: Page, name: 'refined' | 'input', points: readonly Vec3[]): string {
  const pixels = thin(points, DRAWN.poses).map((point) => toPixel(point).map(short));
  return `<polyline id="${name}-path" ${pathStyle(name)} points="${pixels.join(' ')}"/>`;
}

/** In one grey, so that they show walls and furniture without vying with the objects. */
function drawPoints({ toPixel, width, height }: Page, { points }: ExportSubject): string {
  const pixels = points
    .map(({ position }) => toPixel(position))
    .filter(([x, y]) => x > 0 && x < width && y > 0 && y < height);
  const dots = thin(pixels, DRAWN.points).map(([x, y]) => `M${x.toFixed(1)},${y.toFixed(1)}h0`);
  const style = `stroke="${INK.points}" stroke-width="1.3" stroke-linecap="round"`;
  return dots.length > 0 ? `<path id="points" ${style} d="${dots.join('')}"/>` : '';
}

function drawObject({ toPixel }: Page, object: MapObject, colour: string, sampleLimit: number): string {
  const { id, label, position, gaussian, covariance, samples = [], extent, box } = object;
  const [x, y] = toPixel(position).map(short);
  const outline = (ellipsoid: Ellipsoid, style: string): string => {
    const { radii = [0, 0], angle = 0 } = projectEllipsoid(toPixel, position, ellipsoid) ?? {};
    const placement = `translate(${x} ${y}) rotate(${short((angle * 180) / Math.PI)})`;
    return `<ellipse rx="${short(radii[0])}" ry="${short(radii[1])}" transform="${placement}" ${style}/>`;
  };
  const dots = thin(samples, sampleLimit).map((sample) => `M${toPixel(sample).map(short)}h0`);
  const belief = gaussian
    ? `${outline(covarianceEllipsoid(covariance, BELIEF_SIGMAS), `fill-opacity="${box ? 0.14 : 0.45}" stroke="none"`)}<circle cx="${x}" cy="${y}" r="2"/>`
    : `<path d="${dots.join('')}" stroke-width="1.8" stroke-linecap="round" stroke-opacity=".55"/>`;
  const footprint = box && boxOutline(box, toPixel).map((corner) => corner.map(short));
  const dashes = box?.guessed?.some((face) => !face.endsWith('z')) ? ' stroke-dasharray="6 3"' : '';
  const size = footprint
    ? `<polygon points="${footprint.join(' ')}" fill-opacity=".1" stroke-width="1.3" stroke-linejoin="round"${dashes}/>`
    : extent
      ? outline(extent, 'fill-opacity=".08"')
      : '';
  return `<g id="object-${id}" fill="${colour}" stroke="${colour}"><title>${escapeMarkup(label)}</title>${size}${belief}</g>`;
}

/** Where labels would collide, the more often seen object keeps its own. */
function drawLabels({ toPixel, width: pageWidth }: Page, objects: readonly MapObject[]): string[] {
  const space = new LabelSpace();
  const byWeight = presentObjects(objects).sort(([, a], [, b]) => b.observations - a.observations);
  return byWeight.flatMap(([index, { id, label, position }]) => {
    const text = [...label].slice(0, 30).join('') + (label === `L${id}` ? '' : ` #${id}`);
    const width = 0.58 * FONT_SIZE * text.length;
    const [x, y] = toPixel(position);
    const fits = ([centre, baseline]: number[]): boolean =>
      Math.abs(centre - pageWidth / 2) < (pageWidth - width) / 2 &&
      space.claim(centre - width / 2, baseline - FONT_SIZE, width, FONT_SIZE + 2);
    const place = [
      [x, y - 8],
      [x + 6 + width / 2, y + 4],
      [x - 6 - width / 2, y + 4],
      [x, y + 17],
      ...[y - 8, y + 17].flatMap((baseline) => [1, -1].map((side) => [x + side * (6 + width / 2), baseline])),
    ].find(fits);
    return place
      ? [
          `<text x="${short(place[0])}" y="${short(place[1])}" fill="${printColour(index)}">${escapeMarkup(text)}</text>`,
        ]
      : [];
  });
}

function drawFooter({ width, height, pixelsPerUnit }: Page, { map, inputTrajectory }: ExportSubject): string[] {
  const length = roundStep(50 / pixelsPerUnit);
  const y = height - PAGE.footer / 2;
  const key = (name: 'refined' | 'input', x: number): string =>
    `<path d="M${x} ${y}h22" ${pathStyle(name)}/><text x="${x + 28}" y="${y + 4}">${name} path</text>`;
  const unit = map.units === 'input' ? 'in input units' : map.units;
  return [
    `<rect y="${height - PAGE.footer}" width="${width}" height="${PAGE.footer}" fill="#fff"/>`,
    `<path id="scale-bar" d="M20 ${y - 4}v4h${short(length * pixelsPerUnit)}v-4" fill="none" stroke="${INK.text}"/>`,
    `<text x="${short(28 + length * pixelsPerUnit)}" y="${y + 4}">${Number(length.toPrecision(1))} ${unit}</text>`,
    key('refined', width - 120),
    inputTrajectory ? key('input', width - 230) : '',
  ];
}

/** The map from above, on white, for a paper or a slide. */
export function formatSvg(scene: ExportSubject): string {
  const { map, trajectory, inputTrajectory } = scene;
  const page = layOut(scene);
  const { width, height } = page;
  const samplesEach = Math.max(30, DRAWN.samples / map.objects.filter(({ gaussian }) => !gaussian).length);
  const [startX, startY] = page.toPixel(trajectory[0].worldFromCamera.translation).map(short);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" ` +
      `font-family="Helvetica, Arial, sans-serif" font-size="${FONT_SIZE}" fill="${INK.text}">`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    drawPoints(page, scene),
    inputTrajectory ? drawPath(page, 'input', positionsOf(inputTrajectory)) : '',
    drawPath(page, 'refined', positionsOf(trajectory)),
    `<circle cx="${startX}" cy="${startY}" r="4" fill="#fff" stroke="${INK.refined}" stroke-width="1.8"><title>start</title></circle>`,
    ...presentObjects(map.objects).map(([index, object]) => drawObject(page, object, printColour(index), samplesEach)),
    '<g text-anchor="middle" stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke">',
    ...drawLabels(page, map.objects),
    '</g>',
    ...drawFooter(page, scene),
    '</svg>\n',
  ].join('\n');
}
