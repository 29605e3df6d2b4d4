import type { Command } from 'commander';
import { EXPORT_FORMATS } from '../export/format-names.js';
import type { MapFile } from '../io/run/run-files.js';
import type { ExportOptions } from '../pipeline/export/export.js';
import { InputError } from '../support/errors.js';
import { addScaleOptions } from './scale-options.js';

const HELP = `
Formats:
${Object.entries(EXPORT_FORMATS)
  .map(([name, content]) => `  ${name.padEnd(8)}${content}`)
  .join('\n')}

Examples:
  gapslam export out/kitchen --format glb --out kitchen.glb
  gapslam export out/kitchen --format csv --scale-distance bowl,cup=45cm --up scene
  gapslam export out/kitchen --format colmap --images --out kitchen-splat`;

function describeUnits({ units, frame }: MapFile): string {
  if (units === 'input') return "in the input trajectory's unit (the --scale-… options give metres)";
  const scale = frame?.scale && `, at ${Number(frame.mapFromInput.scale.toPrecision(4))} m per input unit`;
  return `in ${units === 'm' ? 'metres' : 'estimated metres'}${scale ?? ''}`;
}

async function exportAction(run: string, flags: Omit<ExportOptions, 'run'>): Promise<void> {
  const { exportRun } = await import('../pipeline/export/export.js');
  const out = flags.out === '-' ? undefined : flags.out;
  const onWarning = (message: string): void => console.error(`warning: ${message}`);
  const { format, map, content } = await exportRun({ ...flags, run, out, onWarning });
  if (out) {
    console.log(`Wrote ${out}, ${describeUnits(map)}.`);
  } else if (typeof content !== 'string' && process.stdout.isTTY) {
    throw new InputError(`${format} is a binary format. Name a file with --out.`);
  } else if (content) {
    process.stdout.write(content);
  }
}

export function register(parent: Command): void {
  const command = parent
    .command('export')
    .description("write a run's map, path or graph in another format")
    .argument('<run>', 'the folder of a finished run')
    .option('-f, --format <name>', 'one of the formats below (default: the extension of --out)')
    .option('-o, --out <file>', 'where to write (default: standard output)')
    .option('--images [source]', "with colmap: add the keyframes' images; name the video or frames if they have moved")
    .option('--image-topic <topic>', 'with --images: as given to the run')
    .option('--ignore-rotation', 'with --images: as given to the run');
  addScaleOptions(command).addHelpText('after', HELP).action(exportAction);
}
