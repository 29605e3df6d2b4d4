import { readFile, writeFile } from 'node:fs/promises';
import { IS_BUILT, packageFile } from '../support/package-files.js';

export interface PageBundle {
  readonly script: string;
  readonly style: string;
}

/** Run from source, the page is bundled when first needed instead. */
const PREBUILT = packageFile('dist/viewer/page.json');

const NOTICES = {
  js: '/*! Includes three.js, © three.js authors, MIT licence. */',
  css: '/*! Includes Inter, © The Inter Project Authors, SIL Open Font License 1.1 (https://openfontlicense.org). */',
};

async function buildPageBundle(): Promise<PageBundle> {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    entryPoints: ['main.ts', 'style/page.css'].map((file) => packageFile(`src/viewer/page/${file}`)),
    outdir: 'page',
    write: false,
    bundle: true,
    minify: true,
    target: 'es2022',
    loader: { '.woff2': 'dataurl' },
    banner: NOTICES,
  });
  const output = (extension: string): string => outputFiles.find(({ path }) => path.endsWith(extension))?.text ?? '';
  return { script: output('.js'), style: output('.css') };
}

let bundle: Promise<PageBundle> | undefined;

export function loadPageBundle(): Promise<PageBundle> {
  bundle ??= IS_BUILT ? readFile(PREBUILT, 'utf8').then(JSON.parse) : buildPageBundle();
  return bundle;
}

/** The build's last step, after which an installed package needs neither esbuild nor three.js. */
export async function writePageBundle(): Promise<void> {
  await writeFile(PREBUILT, JSON.stringify(await buildPageBundle()));
}
