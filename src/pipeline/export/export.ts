import { extname, join } from 'node:path';
import { EXPORT_FORMATS, type ExportFormat } from '../../export/format-names.js';
import type { ExportSubject } from '../../export/subject.js';
import { transformPoses } from '../../export/transform.js';
import { isPlanar, upOfMap } from '../../export/up.js';
import * as sim3 from '../../geometry/sim3.js';
import { readGraph } from '../../io/graph/factor-graph.js';
import { formatJson, type MapFile, type RunFile } from '../../io/run/run-files.js';
import { RUN_FILES, readRunFolder } from '../../io/run/run-folder.js';
import { readRunPoints } from '../../io/run/run-points.js';
import { formatTum } from '../../io/trajectory/trajectory.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import { InputError, type Warn } from '../../support/errors.js';
import { closest } from '../../support/suggest.js';
import { applyMetric, prepareMetric } from '../metric/metric.js';
import type { MetricOptions } from '../metric/options.js';
import type { ImageOptions } from './keyframe-images.js';
import { checkTarget } from './target.js';

export interface ExportOptions extends MetricOptions, ImageOptions {
  /** The folder of a finished `run` or `solve`. */
  readonly run: string;
  /** By default, the extension of `out`. */
  readonly format?: ExportFormat;
  /** The file to write; for `colmap`, the folder. Without it, the content is only returned. */
  readonly out?: string;
  readonly onWarning?: Warn;
}

export interface ExportResult {
  readonly format: ExportFormat;
  /** As exported: after scale and up were fixed. */
  readonly map: MapFile;
  /** The file's content. Absent for `colmap`, which is several files. */
  readonly content?: string | Uint8Array;
}

type Writer = (subject: ExportSubject, directory: string) => Promise<string | Uint8Array>;

/** Each is loaded when asked for, so that importing the package does not load every format's library. */
const WRITERS: Record<Exclude<ExportFormat, 'colmap'>, Writer> = {
  json: async ({ map }) => formatJson(map),
  csv: async (subject) => (await import('../../export/csv.js')).formatCsv(subject),
  ply: async (subject) => (await import('../../export/formats/ply.js')).formatPly(subject),
  glb: async (subject) => (await import('../../export/formats/glb.js')).writeGlb(subject),
  mcap: async (subject) => (await import('../../export/formats/mcap.js')).writeMcap(subject),
  g2o: async ({ map }, directory) => {
    const { formatG2o } = await import('../../export/formats/g2o.js');
    const { transformGraph } = await import('../../export/transform-graph.js');
    const graph = await readGraph(join(directory, RUN_FILES.graph));
    return formatG2o(map.frame ? transformGraph(map.frame.mapFromInput, graph) : graph, map.units);
  },
  tum: async ({ trajectory }) => formatTum(trajectory),
  kitti: async (subject) => (await import('../../export/formats/trajectories.js')).formatKitti(subject),
  euroc: async (subject) => (await import('../../export/formats/trajectories.js')).formatEuroc(subject),
  svg: async (subject) => (await import('../../export/formats/svg.js')).formatSvg(subject),
};

function chooseFormat({ format, out = '' }: ExportOptions): ExportFormat {
  const names = Object.keys(EXPORT_FORMATS) as ExportFormat[];
  const known = names.find((name) => name === (format ?? extname(out).slice(1)).toLowerCase());
  if (known) return known;
  const guess = format && closest(format, names);
  const problem = format
    ? `There is no format "${format}".${guess ? ` Did you mean ${guess}?` : ''}`
    : 'Give --format.';
  throw new InputError(`${problem} The formats are ${names.join(', ')}.`);
}

/** Models of the place as it is now. The scene is by far a run's largest file, so it is read only for these. */
const MODELS: readonly ExportFormat[] = ['ply', 'glb', 'mcap', 'svg', 'colmap'];

async function loadSubject(
  options: ExportOptions,
  format: ExportFormat,
  warn: Warn,
): Promise<{ subject: ExportSubject; run: RunFile }> {
  const plan = await prepareMetric(options, warn);
  const { run, inputTrajectory, ...stored } = await readRunFolder(options.run);
  const { map, trajectory } = applyMetric({ map: stored.map, trajectory: [...stored.trajectory] }, plan, warn);
  const planar = run.command === 'solve' && isPlanar(trajectory, map.objects);
  const mapFromInput = map.frame?.mapFromInput ?? sim3.identity;
  const mapFromStored = sim3.compose(mapFromInput, sim3.inverse(stored.map.frame?.mapFromInput ?? sim3.identity));
  const points = MODELS.includes(format) ? await readRunPoints(options.run) : [];
  const subject = {
    points: points.map((point) => ({ ...point, position: sim3.apply(mapFromStored, point.position) })),
    ...{ map, trajectory, camera: run.camera, up: upOfMap(map, trajectory, planar) },
    inputTrajectory: inputTrajectory && transformPoses(mapFromInput, inputTrajectory),
  };
  return { subject, run };
}

/**
 * Writes a finished run in another format, in metres and upright if asked. The run folder is only read.
 *
 * @example
 * const { map } = await exportRun({ run: 'out/kitchen', out: 'kitchen.glb', scaleSize: 'laptop=31cm', up: 'cameras' });
 */
export async function exportRun(options: ExportOptions): Promise<ExportResult> {
  const { out, onWarning: warn = () => {} } = options;
  const format = chooseFormat(options);
  if (options.images && format !== 'colmap') throw new InputError('--images goes with --format colmap only.');
  const { subject, run } = await loadSubject(options, format, warn);
  if (run.quality && run.quality.verdict !== 'good') {
    warn(`The verdict on this run is "${run.quality.verdict}". Its report says where and why.`);
  }
  const missing = subject.map.objects.filter(({ status }) => status === 'missing').map(({ id }) => `#${id}`);
  if (missing.length > 0 && MODELS.includes(format)) {
    warn(`Left out as missing: ${missing.join(', ')}. The formats csv and json list them.`);
  }
  const inputs = [...Object.values(run.inputs), ...(options.scaleReference ? [options.scaleReference] : [])];
  if (format !== 'colmap') {
    if (out) checkTarget(out, options.run, inputs);
    const content = await WRITERS[format](subject, options.run);
    if (out) await writeFileAtomically(out, content);
    return { format, map: subject.map, content };
  }
  if (!out) throw new InputError('A COLMAP model is three files. Name a folder for them with --out.');
  await (await import('./colmap.js')).writeColmap({ ...options, out, inputs }, run, subject, warn);
  return { format, map: subject.map };
}
