import { basename } from 'node:path';
import { stringify } from 'yaml';
import type { MapFrame } from '../io/run/map-frame.js';
import type { MapFile, RunFile } from '../io/run/run-files.js';
import type { ReportData } from './report-data.js';

const INPUT_NAMES: Readonly<Record<string, string>> = {
  input: 'Images',
  trajectory: 'Trajectory',
  camera: 'Camera file',
  detections: 'Detections',
  timestamps: 'Timestamps',
  groundTruth: 'Ground truth',
  graph: 'Graph',
  map: 'Earlier visit',
};

const SCALE_SOURCES: Record<NonNullable<MapFrame['scale']>['source'], string> = {
  distance: 'metres, from a known distance',
  size: 'metres, from a known size',
  reference: 'metres, from a reference trajectory',
  'typical-sizes': 'metres, estimated from typical sizes',
  factor: 'metres, as declared',
};

const UP_SOURCES: Record<NonNullable<MapFrame['up']>['source'], string> = {
  scene: '+z, estimated from the scene',
  cameras: '+z, estimated from how the camera was held',
  objects: '+z, from objects at one height',
  given: '+z, as given',
};

function describeScale({ units, frame }: MapFile): string {
  if (!frame?.scale) return units === 'input' ? 'the unit of the input' : units;
  const { source, relativeSigma } = frame.scale;
  return SCALE_SOURCES[source] + (relativeSigma ? ` (±${Number((100 * relativeSigma).toPrecision(2))}%, 1σ)` : '');
}

/** What went into the run. Files go by their last name only: a report gets passed around, and paths are private. */
export function runFacts(run: RunFile, map: MapFile, planar: boolean): ReportData['facts'] {
  const { camera, model, odometry } = run;
  const estimate = map.up ? 'estimated from the scene' : 'not found; the view guesses it from how the camera was held';
  const up = map.frame?.up ? UP_SOURCES[map.frame.up.source] : estimate;
  const facts: [string, string | false | undefined][] = [
    ...Object.entries(run.inputs).map(([role, path]): [string, string] => [INPUT_NAMES[role] ?? role, basename(path)]),
    ['Odometry', odometry?.source === 'tracker' && 'the built-in tracker'],
    ['Camera', camera && `${camera.width}×${camera.height} ${camera.model}, focal length ${camera.fx.toFixed(1)} px`],
    ['Model', model && [basename(model.name), model.runtime].filter(Boolean).join(', ')],
    ['Visit', run.visit && `number ${run.visit.number}, located by ${run.visit.locatedBy}`],
    ['Scale', describeScale(map)],
    ['Up', !planar && up],
    ['Preset', `${run.preset}, seed ${run.seed}`],
    ['Version', `gapslam ${run.version}`],
  ];
  return facts.flatMap(([name, value]) => (value ? [[name, value] as const] : []));
}

export function runSettings({ calibration, odometry, config }: RunFile): ReportData['settings'] {
  const sections = { 'Estimated from this run': calibration, Tracker: odometry?.summary, Configuration: config };
  const short = (_: unknown, value: unknown): unknown =>
    typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(4)) : value;
  return Object.entries(sections).flatMap(([name, values]) =>
    values && Object.keys(values).length > 0 ? [[name, stringify(values, short)] as const] : [],
  );
}
