import { describe, expect, it } from 'vitest';
import { COCO_80, COCO_91, classFilter } from '../../src/detection/classes.js';
import { labelsFromMetadata, readLabels } from '../../src/detection/labels.js';
import { InputError } from '../../src/support/errors.js';
import { closest } from '../../src/support/suggest.js';
import { scratchFile } from './onnx-graphs.js';

describe('label files', () => {
  it.each([
    ['plain.txt', 'cup\nteddy bear\ncafé\n\n'],
    ['windows.txt', Buffer.from('\uFEFF# classes\r\n cup \r\n"teddy bear"\r\ncafé', 'utf16le')],
    ['numbered.txt', '0 cup\n2,café\n1\tteddy bear\n'],
    ['list.json', '["cup", "teddy bear", "café"]'],
    ['config.json', '{"id2label": {"0": "cup", "1": "teddy bear", "2": "caf\\u00e9"}}'],
    ['python.txt', "{0: 'cup', 1: 'teddy bear', 2: 'café'}"],
    ['data.yaml', 'path: ../kitchen\nnames:\n  0: cup\n  1: teddy bear\n  2: café\n'],
    ['old.yml', 'nc: 3\nnames: [cup, teddy bear, café]\n'],
  ])('reads %s', async (name, content) => {
    expect(await readLabels(scratchFile(name, content))).toEqual(['cup', 'teddy bear', 'café']);
  });

  it('keeps the ids of a list with gaps', async () => {
    const annotations = '{"categories": [{"id": 3, "name": "car"}, {"id": 1, "name": "person"}]}';
    expect(await readLabels(scratchFile('coco.json', annotations))).toEqual(['', 'person', '', 'car']);
    expect(await readLabels(scratchFile('gaps.txt', '__background__\nperson\nN/A\ncar'))).toEqual([
      '',
      'person',
      '',
      'car',
    ]);
  });

  it.each([
    ['gap.txt', 'cup\n\nbowl', /gap\.txt:2: an empty line/],
    ['empty.txt', '\n', /no class names/],
    ['latin1.txt', Buffer.from('café', 'latin1'), /UTF-8/],
    ['cut.json', '["cup",', /not a valid JSON or YAML list/],
    ['coins.txt', '1 euro\n2 euro', /none with 0/],
    ['other.yaml', 'fx: 500', /found "fx"/],
    ['huge.json', '{"4000000000": "cup"}', /found "4000000000"/],
  ])('refuses %s', async (name, content, message) => {
    const failure = await readLabels(scratchFile(name, content)).catch((error) => error);
    expect(failure).toBeInstanceOf(InputError);
    expect(failure.message).toMatch(message);
  });

  it("reads a model's Python dict, quotes and escapes included", () => {
    expect(labelsFromMetadata(String.raw`{0: "chef's, 2: hat", 1: '5\' "pole"'}`)).toEqual([
      "chef's, 2: hat",
      `5' "pole"`,
    ]);
  });

  it('knows COCO and LVIS by their ids', async () => {
    expect([COCO_80.length, COCO_80[41], COCO_80[79]]).toEqual([80, 'cup', 'toothbrush']);
    expect([13, 27, 31, 47, 67, 70, 72, 84, 90].map((id) => COCO_91[id]).join()).toBe(
      'stop sign,backpack,handbag,cup,dining table,toilet,tv,book,toothbrush',
    );
    const lvis = await readLabels('lvis');
    expect([lvis.length, lvis[792], lvis[1070]]).toEqual([1203, 'person', 'teddy_bear']);
  });
});

describe('classes', () => {
  it('leaves out people and animals by default, but not their namesakes', () => {
    const left = COCO_80.filter((label) => !classFilter()(label));
    expect(left.join()).toBe('person,bird,cat,dog,horse,sheep,cow,elephant,bear,zebra,giraffe');
    expect(['Polar_bear', 'salmon_(fish)', 'salmon_(food)'].map(classFilter())).toEqual([false, false, true]);
  });

  it('takes a choice in any spelling, or all', () => {
    expect(COCO_80.filter(classFilter(['Teddy_Bear', 'dog'], COCO_80))).toEqual(['dog', 'teddy bear']);
    expect(COCO_80.filter(classFilter(['all'], COCO_80))).toHaveLength(80);
  });

  it('refuses an unknown class with a suggestion, or with the list', () => {
    expect(() => classFilter(['botle'], COCO_80)).toThrow('Did you mean "bottle"?');
    expect(() => classFilter(['table'], COCO_80)).toThrow('Did you mean "dining table"?');
    expect(() => classFilter(['mug'], ['cup', 'bowl'])).toThrow('Choose from: cup, bowl.');
  });

  it('suggests nothing for a word unlike any', () => {
    expect(closest('min_scor', ['maxScore', 'minScore'])).toBe('minScore');
    expect(closest('xyz', ['cup', 'tv'])).toBeUndefined();
  });
});
