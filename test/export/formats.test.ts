import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { NodeIO } from '@gltf-transform/core';
import { McapIndexedReader, TempBuffer } from '@mcap/core';
import { Ajv } from 'ajv';
import { parse } from 'csv-parse/sync';
import { validateBytes } from 'gltf-validator';
import { inverse, Matrix } from 'ml-matrix';
import sharp from 'sharp';
import { PLYLoader } from 'three/addons/loaders/PLYLoader.js';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { spreadsheetCsv } from '../../src/export/csv.js';
import { EXPORT_FORMATS, type ExportFormat } from '../../src/export/format-names.js';
import { writeGlb } from '../../src/export/formats/glb.js';
import { writeMcap } from '../../src/export/formats/mcap.js';
import { formatPly } from '../../src/export/formats/ply.js';
import { formatSvg } from '../../src/export/formats/svg.js';
import { boxContains, boxCorners } from '../../src/geometry/box.js';
import * as so3 from '../../src/geometry/so3.js';
import { add, distance, type Vec3 } from '../../src/geometry/vector.js';
import { formatJson, mapFileSchema } from '../../src/io/run/run-files.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import type { ObjectBox } from '../../src/objects/results.js';
import { type ExportOptions, exportRun } from '../../src/pipeline/export/export.js';
import { packageFile } from '../../src/support/package-files.js';
import { scratchFiles } from '../support/input-files.js';
import { covariance, HOSTILE_LABEL, knownRunFiles, knownSubject, map, roomObjects, trajectory } from './known-run.js';

const { folder, file } = scratchFiles();
const run = folder(knownRunFiles());

const exported = async (format: ExportFormat, options: Partial<ExportOptions> = {}) =>
  Buffer.from((await exportRun({ run, format, ...options })).content ?? '');

describe('json', () => {
  const schema = JSON.parse(readFileSync(packageFile('schemas/map.schema.json'), 'utf8'));

  test('the published schema is current (npm run schemas)', () => {
    expect(schema).toMatchObject(z.toJSONSchema(mapFileSchema, { target: 'draft-7', io: 'input' }));
  });

  test('Ajv accepts an export by that schema, and not a damaged one', async () => {
    const validate = new Ajv().compile(schema);
    const content = JSON.parse(String(await exported('json', { scaleTypical: true, up: 'cameras' })));
    expect(validate(content)).toBe(true);
    content.objects[0].position.pop();
    expect(validate(content)).toBe(false);
  });

  test('without options it is the map', async () => {
    expect(JSON.parse(String(await exported('json')))).toEqual(map);
  });
});

describe('csv', () => {
  test('holds a row per object, with negative numbers left as numbers', async () => {
    const rows = parse(await exported('csv'), { columns: true, bom: true }) as Record<string, string>[];
    expect(rows.map(({ id }) => Number(id))).toEqual(map.objects.map(({ id }) => id));
    expect([rows[0].x, rows[0].y, rows[0].z].map(Number)).toEqual(map.objects[0].position);
    expect(rows[0]).toMatchObject({ units: 'input', cov_yz: '-0.0002', length: String(2.5 * 0.165), gaussian: 'true' });
    expect(rows[3].label).toBe(`'${HOSTILE_LABEL.replace(';@', ";'@")}`);
    expect(rows[4]).toMatchObject({ gaussian: 'false', length: '', box_x: '' });
    expect(rows[2]).toMatchObject({ box_size_x: String(2.5 * 0.115), box_qw: String(map.objects[2].box?.rotation[3]) });
    expect(rows.map(({ box_guessed }) => box_guessed)).toEqual(['', '', 'z_min', '', '']);
  });

  test.each(['=A1', '+1', '-1', '@SUM(1)', ' =1', '\t=1', '＝1'])('%j does not start a formula', (text) => {
    expect(parse(spreadsheetCsv([[text]]), { bom: true })[0][0][0]).toBe("'");
  });

  test('has a byte-order mark only where it is not ASCII', () => {
    expect([spreadsheetCsv([['cup']]), spreadsheetCsv([['é']])]).toEqual(['cup\n', '\ufeffé\n']);
  });
});

test("three.js's loader reads the PLY, with every surface point 3σ from its centre", async () => {
  const loader = new PLYLoader();
  loader.setCustomPropertyNameMapping({ tags: ['kind', 'object'] });
  const { position, color, tags } = loader.parse(new Uint8Array(await exported('ply')).buffer).attributes;
  const points = (kind: number, id: number) =>
    Array.from({ length: position.count }, (_, at) => at)
      .filter((at) => tags.getX(at) === kind && tags.getY(at) === id)
      .map((at): Vec3 => [position.getX(at), position.getY(at), position.getZ(at)]);
  expect(color.count).toBe(position.count);
  expect(points(0, -1)).toHaveLength(trajectory.length);
  expect(points(2, 9)).toHaveLength(50);
  const [centre] = points(1, 5);
  expect(distance(centre, map.objects[2].position)).toBeLessThan(1e-6);
  const box = map.objects[2].box as ObjectBox;
  expect(points(5, 5).every((point) => boxContains(box, point, 1e-5) && !boxContains(box, point, -1e-5))).toBe(true);
  for (const corner of boxCorners(box)) expect(points(5, 5).some((point) => distance(point, corner) < 1e-5)).toBe(true);
  const precision = inverse(new Matrix(covariance));
  expect(points(3, 5).length).toBeGreaterThan(100);
  for (const point of points(3, 5)) {
    const offset = Matrix.rowVector(point.map((value, axis) => value - centre[axis]));
    expect(offset.mmul(precision).mmul(offset.transpose()).get(0, 0)).toBeCloseTo(9, 2);
  }
});

describe('glb', () => {
  test('passes the Khronos validator with no warning', async () => {
    const { issues, info } = await validateBytes(await exported('glb'));
    expect(issues.messages).toEqual([]);
    expect(info).toMatchObject({ animationCount: 1 });
  });

  test('stands upright in y-up, with named objects and a camera that looks at them', async () => {
    const document = await new NodeIO().readBinary(await exported('glb', { scaleDistance: 'bowl,bowl=0.6' }));
    const node = (name: string) =>
      document
        .getRoot()
        .listNodes()
        .find((each) => each.getName() === name);
    const [bowl, raised, camera] = [node('bowl #0'), node(`${HOSTILE_LABEL} #6`), node('camera')];
    const height = (raised?.getWorldTranslation()[1] ?? 0) - (bowl?.getWorldTranslation()[1] ?? 0);
    expect(height).toBeCloseTo(roomObjects[3].position[2], 2);
    expect(bowl?.listChildren()[1].getScale()[0]).toBeCloseTo(0.165 / 2, 6);
    const box = bowl?.listChildren().find((child) => child.getName() === 'box');
    expect(box?.getScale()).toEqual([0.165, 0.132, 0.0825].map((length) => expect.closeTo(length, 6)));
    expect(so3.apply(box?.getWorldRotation() ?? so3.identity, [0, 0, 1])[1]).toBeCloseTo(1, 6);
    const gaze = so3.apply(camera?.getWorldRotation() ?? so3.identity, [0, 0, -1]);
    expect(gaze[1]).toBeCloseTo(Math.cos(2.1), 2);
    expect(node('map')?.getExtras()).toEqual({ units: 'm' });
  });
});

test("the MCAP reader gives back messages that fit Foxglove's schemas", async () => {
  const reader = await McapIndexedReader.Initialize({ readable: new TempBuffer(await exported('mcap')) });
  const text = (bytes?: Uint8Array) => JSON.parse(new TextDecoder().decode(bytes));
  const ajv = new Ajv({ strict: false });
  const validators = new Map([...reader.schemasById].map(([id, { data }]) => [id, ajv.compile(text(data))]));
  const topics: Record<string, ReturnType<typeof text>[]> = {};
  for await (const { channelId, data } of reader.readMessages({ validateCrcs: true })) {
    const { topic = '', schemaId = -1 } = reader.channelsById.get(channelId) ?? {};
    expect(validators.get(schemaId)?.(text(data)), topic).toBe(true);
    topics[topic] = [...(topics[topic] ?? []), text(data)];
  }
  const counts = Object.fromEntries(Object.entries(topics).map(([topic, messages]) => [topic, messages.length]));
  expect(counts).toEqual({ '/tf': 25, '/pose': 24, '/path': 1, '/scene': 1, '/particles': 1, '/calibration': 1 });
  expect(topics['/pose'][0].timestamp).toEqual({ sec: 1305031102, nsec: 175304000 });
  const { x, y, z } = topics['/tf'][24].translation;
  expect(distance([x, y, z], trajectory[23].worldFromCamera.translation)).toBeLessThan(1e-8);
  expect(topics['/scene'][0].entities[5].texts[0].text).toBe(`${HOSTILE_LABEL} #6`);
  expect(topics['/scene'][0].entities[5].cubes[0].size).toEqual({ x: 0.75, y: expect.closeTo(0.6, 9), z: 0.375 });
  expect(Buffer.from(topics['/particles'][0].data, 'base64')).toHaveLength(50 * topics['/particles'][0].point_stride);
});

describe("the room's points keep their places and colours", () => {
  const subject = knownSubject();
  const last = subject.points[399];

  test('in a PLY', () => {
    const row = formatPly(subject).trimEnd().split('\n').at(-1);
    expect(row?.split(' ').map(Number)).toEqual([...last.position, 200, 120, 40, 6, -1]);
  });

  test('in a valid glTF, whose colours are linear', async () => {
    const bytes = await writeGlb(subject);
    expect((await validateBytes(bytes)).issues.messages).toEqual([]);
    const nodes = (await new NodeIO().readBinary(bytes)).getRoot().listNodes();
    const node = nodes.find((each) => each.getName() === 'points');
    const read = (name: string) => node?.getMesh()?.listPrimitives()[0].getAttribute(name)?.getElement(399, [0, 0, 0]);
    expect(distance(add(node?.getTranslation() as Vec3, read('POSITION') as never), last.position)).toBeLessThan(1e-5);
    expect(read('COLOR_0')).toEqual([0.578, 0.188, 0.021].map((value) => expect.closeTo(value, 3)));
  });

  test('in an MCAP', async () => {
    const reader = await McapIndexedReader.Initialize({ readable: new TempBuffer(await writeMcap(subject)) });
    const { value } = await reader.readMessages({ topics: ['/points'] }).next();
    const { pose, data, point_stride } = JSON.parse(new TextDecoder().decode(value?.data));
    const point = Buffer.from(data, 'base64').subarray(399 * point_stride);
    const position = [...'xyz'].map((axis, at) => pose.position[axis] + point.readFloatLE(4 * at));
    expect(distance(position as never, last.position)).toBeLessThan(1e-5);
    expect([...point.subarray(12)]).toEqual([200, 120, 40, 255]);
  });
});

test('the floor plan is square to the boxes, and dashes one whose side is a guess', () => {
  const objects = map.objects.map((object) =>
    object.id === 2 && object.box ? { ...object, box: { ...object.box, guessed: ['+y' as const] } } : object,
  );
  const figure = formatSvg({ ...knownSubject(), map: { ...map, objects } });
  const [, corners, style] = /id="object-2".*?<polygon points="(.*?)"(.*?)>/.exec(figure) ?? [];
  const [xs, ys] = [0, 1].map((axis) => [...new Set(corners.split(' ').map((pair) => Number(pair.split(',')[axis])))]);
  expect([xs.length, ys.length]).toEqual([2, 2]);
  const sides = [Math.abs(xs[0] - xs[1]), Math.abs(ys[0] - ys[1])];
  expect(Math.min(...sides) / Math.max(...sides)).toBeCloseTo(0.8, 2);
  expect([style.includes('dasharray'), figure.match(/<polygon[^>]*dasharray/g)?.length]).toEqual([true, 1]);
  expect(figure.match(/id="points".*/)?.[0].match(/h0/g)).toHaveLength(400);
});

test('a folder from before boxes and up is exported in every format', async () => {
  for (const format of Object.keys(EXPORT_FORMATS) as ExportFormat[]) {
    const options = { run: packageFile('test/fixtures/release-3417a22/run'), scaleTypical: true, up: 'scene' };
    const { map, content } = await exportRun({ ...options, format, out: join(folder(), 'result') });
    expect(map).toMatchObject({ up: [0, 0, 1], frame: { up: { source: 'cameras' } } });
    if (typeof content === 'string') expect(content).not.toMatch(/NaN|undefined/);
  }
});

test.each(['tum', 'euroc', 'kitti'] as const)('a %s path reads back as the same poses', async (format) => {
  const times = file('times.txt', trajectory.map(({ time }) => time).join('\n'));
  const poses = await readTrajectory(
    file('path.txt', await exported(format)),
    format === 'kitti' ? { trajectoryTimes: times } : {},
  );
  expect(poses).toHaveLength(trajectory.length);
  poses.forEach(({ time, worldFromCamera }, index) => {
    expect(time).toBeCloseTo(trajectory[index].time, 5);
    expect(distance(worldFromCamera.translation, trajectory[index].worldFromCamera.translation)).toBeLessThan(1e-8);
    expect(so3.angleBetween(worldFromCamera.rotation, trajectory[index].worldFromCamera.rotation)).toBeLessThan(1e-8);
  });
});

test("EuRoC's header claims metres only when they are", async () => {
  expect(String(await exported('euroc'))).toMatch(/^#timestamp \[ns\],p_RS_R_x \[\],.*\n1305031102175304000,/);
  expect(String(await exported('euroc', { scaleFactor: 0.4 }))).toContain('p_RS_R_x [m]');
});

test('librsvg renders the figure, whose scale bar agrees with the map seen from above', async () => {
  const figure = await exported('svg', { scaleDistance: '0,5=0.5' });
  const { channels } = await sharp(figure).stats();
  expect(channels[0].min).toBeLessThan(60);
  const centre = (id: number) =>
    new RegExp(`id="object-${id}".*?cx="(.*?)" cy="(.*?)"`).exec(String(figure))?.slice(1).map(Number) ?? [];
  const [, pixels, metres] =
    /id="scale-bar" d="[^h]*h([\d.]+).*\n.*>([\d.]+) m</.exec(String(figure))?.map(Number) ?? [];
  expect((Math.hypot(centre(0)[0] - centre(2)[0], centre(0)[1] - centre(2)[1]) * metres) / pixels).toBeCloseTo(0.6, 2);
  expect(String(figure)).not.toContain('<img');
});

describe.each(Object.keys(EXPORT_FORMATS).filter((name) => name !== 'colmap') as ExportFormat[])('%s', (format) => {
  test('is the same bytes every time, also in a file', async () => {
    const out = join(folder(), 'new folder', 'result');
    await exportRun({ run, format, out });
    expect(readFileSync(out).equals(await exported(format))).toBe(true);
  });

  test('copes with one pose and no objects', async () => {
    const files = knownRunFiles();
    const pose = `${files['trajectory.txt'].split('\n')[0]}\n`;
    const bare = {
      'trajectory.txt': pose,
      'input-trajectory.txt': pose,
      'map.json': formatJson({ ...map, objects: [] }),
    };
    const content = await exported(format, { run: folder({ ...files, ...bare }), up: 'cameras' });
    expect(content.toString('latin1')).not.toMatch(/NaN|Infinity|undefined|null/);
    if (format === 'glb') expect((await validateBytes(content)).issues.messages).toEqual([]);
  });
});
