import { createHash } from 'node:crypto';
import { escapeMarkup } from '../export/markup.js';
import { loadPageBundle } from './page-bundle.js';
import type { ReportData } from './report-data.js';

const ICON =
  '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><rect width="24" height="24" rx="5" fill="#0d1017"/>' +
  '<ellipse cx="12" cy="12" rx="8" ry="5" transform="rotate(-35 12 12)" fill="none" stroke="#5aa9ff" stroke-width="2"/>' +
  '<circle cx="12" cy="12" r="2" fill="#ffb347"/></svg>';

const DATA_TAG = '<script type="application/json" id="report-data">';

/**
 * One self-contained page. Its content policy lets only its own script run, and forbids every request, but those of
 * a live page to where it came from.
 */
export async function renderHtml(data: ReportData): Promise<string> {
  const { script, style } = await loadPageBundle();
  const digest = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; script-src 'sha256-${digest}'; style-src 'unsafe-inline'; img-src data:; font-src data:${data.live ? "; connect-src 'self'" : ''}`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${policy}">
<title>${escapeMarkup(data.title)} · gapslam</title>
<link rel="icon" href="data:image/svg+xml,${encodeURIComponent(ICON)}">
<style>${style}</style>
</head>
<body>
<noscript><p class="empty">This report needs JavaScript. It makes no network request.</p></noscript>
${DATA_TAG}${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}

/** The JSON that a report was rendered from, if the text is a report. */
export function embeddedData(html: string): string | undefined {
  const start = html.indexOf(DATA_TAG) + DATA_TAG.length;
  return start < DATA_TAG.length ? undefined : html.slice(start, html.indexOf('</script>', start));
}
