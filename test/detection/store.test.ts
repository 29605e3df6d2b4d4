import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import { create } from 'tar';
import { afterAll, afterEach, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { identifyModel, loadDetector } from '../../src/detection/load-detector.js';
import { cacheState, makeReady, pullModel } from '../../src/detection/store/cache.js';
import * as manifests from '../../src/detection/store/manifests.js';
import { scratch } from './onnx-graphs.js';

const weights = Buffer.alloc(300_000, 'weights');
const sha256 = createHash('sha256').update(weights).digest('hex');

const server = createServer(({ url }, response) => {
  if (url === '/moved') response.writeHead(302, { location: '/good' }).end();
  else if (url === '/good') response.end(weights);
  else if (url === '/silent') return;
  else if (url === '/other') response.end('<html>Please log in</html>');
  else if (url === '/cut' || url === '/stalled') {
    response.writeHead(200, { 'content-length': weights.length });
    response.write(weights.subarray(0, 1000), () => url === '/cut' && response.destroy());
  } else response.writeHead(404).end();
});
await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
const address = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
afterAll(() => server.close().closeAllConnections());

let cache = '';
beforeEach(() => {
  cache = mkdtempSync(join(scratch, 'cache-'));
  vi.stubEnv('GAPSLAM_CACHE', cache);
  vi.stubEnv('GAPSLAM_MODEL_MIRROR', address);
  for (const name of ['http_proxy', 'https_proxy', 'no_proxy'].flatMap((each) => [each, each.toUpperCase()]))
    vi.stubEnv(name, undefined);
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

const manifestOf = (source: manifests.ModelFile['source']): manifests.Manifest => ({
  ...{ formatVersion: 1, name: 'tiny', description: '', layout: 'yolo-seg', licence: 'CC0', rank: 0 },
  files: [{ name: 'tiny.onnx', kilobytes: 2000, sha256, source }],
});

describe('a download', () => {
  it('follows a redirect, reports progress and the licence, and happens once', async () => {
    const [notify, onProgress] = [vi.fn(), vi.fn()];
    const manifest = manifestOf({ url: `${address}/moved` });
    await pullModel(manifest, { notify, onProgress });
    await pullModel(manifest, { notify });
    expect(readdirSync(cache)).toEqual(['tiny.onnx']);
    expect(readFileSync(join(cache, 'tiny.onnx')).equals(weights)).toBe(true);
    expect(onProgress).toHaveBeenLastCalledWith(expect.objectContaining({ done: 300, total: 300 }));
    expect(notify.mock.calls).toEqual([[expect.stringContaining('CC0')]]);
  });

  it.each([
    ['absent', /404/],
    ['other', /another checksum/],
    ['cut', /could not fetch/],
  ])('that fails (%s) leaves nothing, and says where to put the file', async (path, reason) => {
    const { message } = await pullModel(manifestOf({ url: `${address}/${path}` })).catch((error) => error);
    expect(message).toMatch(reason);
    for (const fact of [`${address}/${path}`, join(cache, 'tiny.onnx'), sha256]) expect(message).toContain(fact);
    expect(readdirSync(cache)).toEqual([]);
  });

  it('can be cancelled', async () => {
    const controller = new AbortController();
    const onProgress = ({ done }: { done: number }) => done > 0 && controller.abort(new Error('enough'));
    const pulling = pullModel(manifestOf({ url: `${address}/stalled` }), { onProgress, signal: controller.signal });
    await expect(pulling).rejects.toThrow(/^enough$/);
    expect(readdirSync(cache)).toEqual([]);
  });

  it('goes to the mirror where one is set, and mends an altered file', async () => {
    const manifest = manifestOf({ url: `${address}/elsewhere/good` });
    writeFileSync(join(cache, 'tiny.onnx'), 'altered');
    expect(await cacheState(manifest)).toBe('altered');
    await pullModel(manifest);
    expect(await cacheState(manifest)).toBe('cached');
  });

  it('goes through the proxy that the environment names, unless its host is exempt', async () => {
    const tunnels: string[] = [];
    const proxy = createServer().on('connect', ({ url }, socket) => {
      tunnels.push(url);
      socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void proxy.close());
    vi.stubEnv('HTTPS_PROXY', `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`);
    vi.stubEnv('GAPSLAM_MODEL_MIRROR', address.replace('http', 'https'));
    const manifest = manifestOf({ url: `${address}/good` });
    await expect(pullModel(manifest)).rejects.toThrow(/403/);
    expect(tunnels).toEqual([new URL(address).host]);
    vi.stubEnv('NO_PROXY', '127.0.0.1');
    await expect(pullModel(manifest)).rejects.toThrow(/SSL|TLS/i);
    expect(tunnels).toHaveLength(1);
  });

  it('of a model that is named waits to be asked for', async () => {
    await expect(loadDetector({ model: 'yolo26n-seg' })).rejects.toThrow('gapslam models pull yolo26n-seg');
  });
});

describe.skipIf(process.platform === 'win32')('a model from npm', () => {
  const manifest = manifestOf({ npm: 'tiny@1.0.0', path: 'lib/tiny.onnx' });

  function fakeNpm(script: string) {
    const folder = mkdtempSync(join(scratch, 'npm-'));
    mkdirSync(join(folder, 'package/lib'), { recursive: true });
    writeFileSync(join(folder, 'package/lib/tiny.onnx'), weights);
    writeFileSync(join(folder, 'package/index.js'), '');
    create({ file: join(folder, 'tiny.tgz'), cwd: folder, gzip: true, sync: true }, ['package']);
    writeFileSync(
      join(folder, 'npm'),
      `#!/bin/sh\ncd "${folder}"\necho "$@" $npm_config_pack_destination >> calls\n${script}\n`,
    );
    chmodSync(join(folder, 'npm'), 0o755);
    vi.stubEnv('PATH', folder + delimiter + process.env.PATH);
    return () => readFileSync(join(folder, 'calls'), 'utf8').trim();
  }

  it('is fetched when needed, with one notice, and only its weights are kept', async () => {
    const calls = fakeNpm('cp tiny.tgz "$npm_config_pack_destination"');
    const notify = vi.fn();
    const onProgress = vi.fn();
    await makeReady(manifest, { notify, onProgress });
    await makeReady(manifest, { notify });
    expect(onProgress.mock.calls.map(([{ done, total }]) => [done, total])).toEqual([
      [0, 2000],
      [300, 300],
    ]);
    expect(calls()).toMatch(/^pack tiny@1\.0\.0 --ignore-scripts .*$/);
    expect(existsSync(calls().split(' ').at(-1) ?? '')).toBe(false);
    expect(readdirSync(cache)).toEqual(['tiny.onnx']);
    expect(notify.mock.calls).toEqual([[expect.stringMatching(/tiny@1\.0\.0.*CC0.*gapslam models pull yolo26n-seg/)]]);
  });

  it("passes on npm's complaint, and says what to do by hand", async () => {
    fakeNpm('echo "npm error code E403" >&2; exit 1');
    await expect(makeReady(manifest, {})).rejects.toThrow(/E403.*package\/lib\/tiny\.onnx from the tarball/s);
  });
});

describe('the default model', () => {
  async function withFastModelAt(path: string) {
    const all = [manifestOf({ url: `${address}/${path}` }), ...(await manifests.listManifests())];
    vi.spyOn(manifests, 'listManifests').mockResolvedValue(all);
    const notices: string[] = [];
    const { info } = await identifyModel({ notify: (notice) => notices.push(notice) });
    return { name: info.name, notices };
  }

  it('is the fast one, fetched once with a word on its size and licence', async () => {
    expect(await withFastModelAt('good')).toEqual({
      name: 'tiny',
      notices: [expect.stringMatching(/about 2 MB.*CC0/)],
    });
    expect(await withFastModelAt('good')).toEqual({ name: 'tiny', notices: [] });
  });

  it.each(['absent', 'other', 'silent'])('is the pair where the fast one is %s', async (path) => {
    const { name, notices } = await withFastModelAt(path);
    expect([name, notices[1]]).toEqual(['yolov8n-mobilesam', expect.stringMatching(/tiny could not be fetched/)]);
  });

  it('is the pair, with no try, where downloads are turned off', async () => {
    vi.stubEnv('GAPSLAM_MODEL_MIRROR', 'none');
    expect(await withFastModelAt('good')).toEqual({ name: 'yolov8n-mobilesam', notices: [] });
  });

  it('is never a file that fails its checksum', async () => {
    writeFileSync(join(cache, 'yolo26n-seg.onnx'), weights);
    expect((await identifyModel()).info.name).toBe('yolov8n-mobilesam');
    await expect(loadDetector({ model: 'yolo26n-seg' })).rejects.toThrow('does not have the checksum');
  });
});
